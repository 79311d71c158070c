"""Whether a folder's files are those that its manifest lists."""

from collections.abc import Iterator
from pathlib import Path

from ecuhil.results.evidence.folder import listed_files
from ecuhil.results.evidence.out_folder import MANIFEST, SIGNATURE
from ecuhil.results.evidence.store import EVIDENCE, KINDS, Store, digest, is_intact


def file_differences(store: Store) -> Iterator[str]:
    out = store.out
    if not (out / MANIFEST).is_file():
        yield f"{MANIFEST} is missing. If the run was cut off, finish it with --resume."
        return
    listed, due = _listed(out), listed_files(out)
    named_by_content = {path for kind in KINDS for path in store.files(kind)}
    for name in dict.fromkeys([*due, *listed]):
        if not (out / name).is_file():
            yield f"{name} is missing."
        elif name not in listed:
            yield f"{name} is not in the manifest."
        elif not (out / name).resolve().is_relative_to(out.resolve()):
            yield f"{name} lies outside the folder."
        elif digest(out / name) != listed[name]:
            yield f"{name} has been changed."
        elif out / name in named_by_content and not is_intact(out / name):
            yield f"{name} has been changed, and the manifest with it."


def strays(out: Path) -> list[str]:
    """What stands beside the results, and is no part of them."""
    known = {MANIFEST, SIGNATURE, EVIDENCE, *_listed(out)}
    return sorted(path.name for path in out.glob("[!.]*") if path.name not in known)


def _listed(out: Path) -> dict[str, str]:
    lines = (out / MANIFEST).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return {line[66:].removeprefix("./"): line[:64].lower() for line in lines if line}
