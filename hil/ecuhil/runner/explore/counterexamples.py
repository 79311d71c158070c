"""Writes each shrunk failure as a pytest test, with the configuration that repeats its run."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from textwrap import wrap

from ecugen.files.atomic_write import replace_files, writing
from ecuhil.bench.user_modules import is_ecuproofs
from ecuhil.runner.explore.spaces import Space, import_root
from ecuhil.runner.explore.trials import Trial
from ecuhil.runner.settings import Settings


def write_counterexamples(
    folder: Path, settings: Settings, failures: Sequence[tuple[Space, Trial]]
) -> list[Path]:
    files: dict[Path, str] = {}
    numbers: Counter[str] = Counter()
    for space, trial in failures:
        numbers[stem := "_".join(re.findall("[a-z0-9]+", space.id.lower()))[:100]] += 1
        name = f"test_{stem}_{numbers[stem]}"
        files[folder / f"{name}.py"] = _test(name, space, trial)
    if files:
        with writing(folder):
            folder.mkdir(exist_ok=True)
            replace_files(files | {folder / "pyproject.toml": _configuration(settings, failures)})
    return [*files]


def _test(name: str, space: Space, trial: Trial) -> str:
    """Whatever comes from a scenario is written by repr, or in a comment."""
    package, _, module = space.module.__name__.rpartition(".")
    reason = "".join(sign if sign.isprintable() else " " for sign in trial.reason)
    lines = [f"# {line}" for line in wrap(f"{space.id}: {reason}", 98)]
    lines += ["from ecuhil import clause"] if space.clauses else []
    lines += [f"from {package} " * bool(package) + f"import {module} as scenarios", "", ""]
    lines += [f"@clause({_listed(space.clauses)})"] if space.clauses else []
    lines += [f"def {name}(bench):", f"    bench.choose_car({trial.car})"]
    lines += [f"    bench.calibrate({_listed(space.overrides(trial.point))})"] * bool(space.swept)
    lines += [f"    scenarios.{space.name}.at(", "        bench,"]
    lines += [f"        {key}={_python(trial.point[key])}," for key in space.own]
    return "\n".join([*lines, "    )", ""])


def _python(value: object) -> str:
    return f'float("{value}")' if value in (math.inf, -math.inf) else repr(value)


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(map(repr, texts))


def _configuration(settings: Settings, failures: Sequence[tuple[Space, Trial]]) -> str:
    options = [f"--ecu-vehicle={settings.vehicle}", f"--ecu-target={settings.target}"]
    options += [f"--ecu-seed={settings.seed}", *(f"--ecu-set={o}" for o in settings.overrides)]
    files = (space.file for space, _ in failures if not is_ecuproofs(str(space.file)))
    roots = sorted({str(import_root(file)) for file in files})
    addopts, pythonpath = (json.dumps(texts, ensure_ascii=False) for texts in (options, roots))
    return f"[tool.pytest.ini_options]\naddopts = {addopts}\npythonpath = {pythonpath}\n"
