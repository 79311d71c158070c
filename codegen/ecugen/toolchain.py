"""Builds C for the host with the bundled compiler."""

import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from ecugen.errors import InputError
from ecugen.resources import cache_folder

WARNINGS = ("-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror")
_HOST = ("-O2", "-g0", "-shared", "-fPIC", "-ffreestanding", "-fno-stack-protector")
# Windows and macOS load no library that lacks their start-up code.
_NO_LIBC = ("-nostdlib",) if sys.platform == "linux" else ()
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


class ToolchainError(Exception):
    """The C compiler failed on generated code, or did not run."""


def write_files(files: Mapping[str, str], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder.") from None


def host_library(files: Mapping[str, str], extra_flags: Sequence[str] = ()) -> Path:
    """A shared library of the .c files. One that was built before comes from the cache."""
    flags = (*WARNINGS, *_HOST, *_NO_LIBC, *extra_flags)
    identity = repr((sorted(files.items()), flags, version("ziglang"))).encode()
    library = cache_folder() / "libraries" / (hashlib.sha256(identity).hexdigest()[:32] + _SUFFIX)
    if library.exists():
        return library
    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=library.parent)
    except OSError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Set ECUPROOF_CACHE to a writable folder."
        ) from None
    with scratch as folder:
        write_files(files, Path(folder))
        sources = sorted(name for name in files if name.endswith(".c"))
        command = [sys.executable, "-m", "ziglang", "cc", *flags, "-o", library.name, *sources]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise ToolchainError(f"The C compiler failed:\n{done.stderr}")
        # A parallel run may have built and loaded the same library meanwhile.
        if not library.exists():
            (Path(folder) / library.name).replace(library)
    return library
