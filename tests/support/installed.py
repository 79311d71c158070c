"""Installs a package as pip would, outside the checkout and with no network."""

import os
import shutil
import tomllib
from contextlib import contextmanager


@contextmanager
def installed(project, tmp_path):
    """Gives the environment of a process that has the package, with its entry points."""
    site = tmp_path / "site-packages"
    shutil.copytree(project, site, dirs_exist_ok=True)
    described = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    info = site / f"{described['name'].replace('-', '_')}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {described['name']}\nVersion: 1\n"
    )
    lines = []
    for group, entries in described["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {value}" for name, value in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    try:
        yield os.environ | {"PYTHONPATH": str(site)}
    finally:
        shutil.rmtree(info)
