"""Whether a folder's files are those that its manifest lists."""

from collections.abc import Iterator

from ecuhil.results.evidence.folder import listed_files
from ecuhil.results.evidence.out_folder import MANIFEST
from ecuhil.results.evidence.store import KINDS, Store, digest, is_intact


def file_differences(store: Store) -> Iterator[str]:
    out = store.out
    if not (out / MANIFEST).is_file():
        yield f"{MANIFEST} is missing. If the run was cut off, finish it with --resume."
        return
    lines = (out / MANIFEST).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    listed = {line[66:].removeprefix("./"): line[:64].lower() for line in lines if line}
    due = listed_files(out)
    present = [name for name in due if (out / name).is_file()]
    named_by_content = {path for kind in KINDS for path in store.files(kind)}
    for name in present:
        if name not in listed:
            yield f"{name} is not in the manifest."
        elif digest(out / name) != listed[name]:
            yield f"{name} has been changed."
        elif out / name in named_by_content and not is_intact(out / name):
            yield f"{name} has been changed, and the manifest with it."
    for name in dict.fromkeys([*due, *listed]):
        if name not in present and (name in due or not (out / name).exists()):
            yield f"{name} is missing."
