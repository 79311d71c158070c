"""Builds C for the host and for Cortex-M, and keeps what it has built."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import distribution, version
from pathlib import Path

from ecugen.errors import InputError, suggestion
from ecugen.resources import cache_folder

WARNINGS = ("-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror")
_HOST = ("-O2", "-g0", "-shared", "-fPIC", "-ffreestanding", "-fno-stack-protector")
# Windows and macOS load no library that lacks their start-up code. -Bsymbolic makes calls within
# the library direct, as they are there.
_LINKING = ("-nostdlib", "-Wl,-Bsymbolic") if sys.platform == "linux" else ()
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_ZIG = (sys.executable, "-m", "ziglang", "cc")
_GCC = "arm-none-eabi-gcc"
_ARM = (
    *("-mthumb", "-mfloat-abi=soft", "-ffreestanding", "-nostdlib", "-fno-stack-protector"),
    *("-fomit-frame-pointer", "-fno-unwind-tables", "-fno-asynchronous-unwind-tables"),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-Os", "-g", "-I."),
)


class ToolchainError(Exception):
    """The C compiler failed on generated code, or did not run."""


def write_files(files: Mapping[str, str | bytes], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder.") from None


def host_library(files: Mapping[str, str], extra_flags: Sequence[str] = ()) -> Path:
    """A shared library of the .c files. One that was built before comes from the cache."""
    flags = (*WARNINGS, *_HOST, *_LINKING, *extra_flags)
    return _built(files, _ZIG, version("ziglang"), flags, "library" + _SUFFIX, _kept_sources)


def arm_program(files: Mapping[str, str], compiler: str, cpu: str, script: str, entry: str) -> Path:
    """An ELF file of the .c files, linked by the file `script`. `compiler` is zig or gcc.

    No path of the build gets into it, so the same files give the same bytes.
    """
    flags = (*WARNINGS, *_ARM, f"-Wl,-T,{script}", f"-Wl,-e,{entry}")
    if compiler == "zig":
        # Without movt, an address takes less flash.
        target = ("-target", "thumb-freestanding-eabi", f"-mcpu={cpu.replace('-', '_')}+no_movt")
        headers = Path(str(distribution("ziglang").locate_file("ziglang"))).resolve()
        own = (*target, "-fdebug-compilation-dir=.", f"-fdebug-prefix-map={headers}=zig")
        return _built(files, _ZIG, version("ziglang"), (*flags, *own), "program.elf")
    if compiler != "gcc":
        raise InputError(f"--compiler {compiler}: {suggestion(compiler, ('zig', 'gcc'))}")
    gcc = shutil.which(_GCC)
    if gcc is None:
        raise InputError(
            f"{_GCC} is not on the PATH. Install it (on Debian: apt install gcc-arm-none-eabi), "
            "or leave out --compiler to use the bundled one."
        )
    release = subprocess.run([gcc, "--version"], capture_output=True).stdout.decode("latin-1")
    gnu = (f"-mcpu={cpu}", "-fdebug-prefix-map={folder}=.")
    return _built(files, (gcc,), release, (*flags, *gnu), "program.elf")


def _fresh_sources(files: Mapping[str, str], scratch: Path) -> tuple[Path, list[str]]:
    """Where the compiler is to run, and the .c files there."""
    write_files(files, scratch)
    return scratch, sorted(name for name in files if name.endswith(".c"))


def _kept_sources(files: Mapping[str, str], scratch: Path) -> tuple[Path, list[str]]:
    """Zig knows a file again only by its path. So an edit costs just the files that it changes."""
    sources: list[str] = []
    placed: dict[str, str] = {}
    for name in sorted(name for name in files if name.endswith(".c")):
        needed = _with_includes(name, files)
        folder = _digest(sorted(needed.items()))
        sources.append(f"{folder}/{name}")
        placed |= {f"{folder}/{each}": text for each, text in needed.items()}
    missing = {name: text for name, text in placed.items() if not (scratch.parent / name).exists()}
    write_files(missing, scratch)
    for name in missing:
        _move_in(scratch / name, scratch.parent / name)
    return scratch.parent, sources


def _with_includes(source: str, files: Mapping[str, str]) -> dict[str, str]:
    """One that is missed here is not laid out, so the compiler fails and takes no stale copy."""
    names = [source]
    for name in names:
        included = {Path(path).name for path in re.findall(r'#include "(.+?)"', files[name])}
        names += [each for each in files if Path(each).name in included and each not in names]
    return {name: files[name] for name in names}


def _move_in(finished: Path, place: Path) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    if not place.exists():  # a parallel run may have made it meanwhile, and be using it
        finished.replace(place)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


def _built(
    files: Mapping[str, str],
    compiler: Sequence[str],
    release: str,
    flags: Sequence[str],
    name: str,
    lay_out: Callable[[Mapping[str, str], Path], tuple[Path, list[str]]] = _fresh_sources,
) -> Path:
    """In `flags`, {folder} stands for where the compiler runs."""
    identity = _digest((sorted(files.items()), flags, release))
    product = cache_folder() / "compiled" / f"{identity}-{name}"
    if product.exists():
        return product
    try:
        product.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=product.parent)
    except OSError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Set ECUPROOF_CACHE to a writable folder."
        ) from None
    with scratch:
        unfinished = Path(scratch.name).resolve() / product.name
        folder, sources = lay_out(files, unfinished.parent)
        placed = [flag.replace("{folder}", str(folder)) for flag in flags]
        command = [*compiler, "-o", os.path.relpath(unfinished, folder), *sources, *placed]
        # Zig would keep its own cache in the home folder, which may not be writable.
        env = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"), **os.environ}
        done = subprocess.run(
            command, cwd=folder, env=env, capture_output=True, encoding="utf-8", errors="replace"
        )
        if done.returncode:
            raise ToolchainError(f"The C compiler failed:\n{done.stderr}")
        _move_in(unfinished, product)
    return product
