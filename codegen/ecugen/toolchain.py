"""Builds C for the host and for Cortex-M, and keeps what it has built."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import distribution, version
from pathlib import Path

from ecugen.errors import InputError, suggestion
from ecugen.files.cache import intact_file, keep, key_of
from ecugen.files.resources import cache_folder

WARNINGS = ("-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror")
_HOST = ("-O2", "-g0", "-fPIC", "-ffreestanding", "-fno-stack-protector")
# Windows and macOS load no library that lacks their start-up code. -Bsymbolic makes calls within
# the library direct, as they are there.
_BARE = sys.platform == "linux"
_LINKING = ("-shared", "-nostdlib", "-Wl,-Bsymbolic") if _BARE else ("-shared",)
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_X86_64_V3 = {"abm", "avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "movbe", "xsave"}
_FASTEST = ("-fomit-frame-pointer", "-mllvm", "-inline-threshold=1000")
_SHIFTS = Path(__file__).with_name("shifts.c")
_GCC = "arm-none-eabi-gcc"
_ARM = (
    *("-mthumb", "-mfloat-abi=soft", "-ffreestanding", "-nostdlib", "-fno-stack-protector"),
    *("-fomit-frame-pointer", "-fno-unwind-tables", "-fno-asynchronous-unwind-tables"),
    *("-ffunction-sections", "-fdata-sections", "-Os", "-g", "-I."),
)
_ROOM_BYTES = 4 * 2**20  # more than any one file that a compiler writes


class ToolchainError(Exception):
    """The C compiler failed on generated code, or did not run."""


def write_files(files: Mapping[str, str | bytes], folder: Path) -> None:
    """If one cannot be written, the new ones are removed again."""
    new = [folder / name for name in files if not os.path.lexists(folder / name)]
    try:
        _write(files, folder)
    except OSError as error:
        for path in new:
            with suppress(OSError):
                path.unlink()
        raise InputError(
            f"{error.filename or folder}: {error.strerror}. Mend that, or choose another folder."
        ) from None


def host_library(
    files: Mapping[str, str], extra_flags: Sequence[str] = (), store: Path | None = None
) -> Path:
    """A shared library of the .c files. An edit costs just the files that it changes.

    `store` stands in for the cache.
    """
    flags = (*WARNINGS, *_HOST, f"-mcpu={_processor()}", *extra_flags)
    identity = (flags, _LINKING, _zig_release())

    def link() -> list[str]:
        return [_zig(), "cc", *_objects(_sources(files), files, flags, store), *flags, *_LINKING]

    return _built(files, identity, "library" + _SUFFIX, link, store)


def inlined_library(files: Mapping[str, str], extra_flags: Sequence[str] = ()) -> Path:
    """As `host_library`, but compiled as one file: that takes half as long, and it runs faster."""
    return _inlined_library(tuple(files.items()), tuple(extra_flags), cache_folder())


@lru_cache(maxsize=8)
def _inlined_library(
    named_texts: tuple[tuple[str, str], ...], extra_flags: tuple[str, ...], store: Path
) -> Path:
    files = dict(named_texts)
    headers = {name: text for name, text in named_texts if not name.endswith(".c")}
    whole = {"whole.c": "\n".join(files[name] for name in _sources(files))}
    try:
        return host_library(headers | whole, (*extra_flags, *_FASTEST), store)
    except ToolchainError:  # two of them may have a private name in common
        return host_library(files, extra_flags, store)


def arm_program(files: Mapping[str, str], compiler: str, cpu: str, script: str, entry: str) -> Path:
    """An ELF file of the .c files, linked by the file `script`. `compiler` is zig or gcc.

    No path of the build gets into it, so the same files give the same bytes. Zig optimises
    the files at the top as one, which saves flash. The drivers, in a folder, keep their bounds.
    """
    command, release = arm_compiler(compiler)
    flags, linking = (
        [*WARNINGS, *_ARM],
        ["-Wl,--gc-sections", f"-Wl,-T,{script}", f"-Wl,-e,{entry}"],
    )
    if compiler == "zig":
        # Without movt, an address takes less flash.
        flags += ("-target", "thumb-freestanding-eabi", f"-mcpu={cpu.replace('-', '_')}+no_movt")
        flags.append("-falign-loops=1")  # no padding before a loop
        flags += ("-fdebug-compilation-dir=.", f"-fdebug-prefix-map={Path(_zig()).parent}=zig")
        linking.append("-flto")
        files = {**files, "toolchain/shifts.c": _SHIFTS.read_text(encoding="utf-8")}
    else:
        flags += (f"-mcpu={cpu}", "-fdebug-prefix-map={folder}=.")

    def link() -> list[str]:
        apart = [name for name in _sources(files) if "/" in name and compiler == "zig"]
        together = [name for name in _sources(files) if name not in apart]
        return [*command, *together, *_objects(apart, files, flags), *flags, *linking]

    return _built(files, (flags, linking, release), "program.elf", link)


def arm_compiler(name: str) -> tuple[list[str], str]:
    """The command that starts it, and its release."""
    if name == "zig":
        return [_zig(), "cc"], _zig_release()
    if name != "gcc":
        raise InputError(f"--compiler {name}: {suggestion(name, ('zig', 'gcc'))}")
    gcc = shutil.which(_GCC)
    if gcc is None:
        raise InputError(
            f"{_GCC} is not on the PATH. Install it (on Debian: apt install gcc-arm-none-eabi), "
            "or leave out --compiler to use the bundled one."
        )
    return [gcc], subprocess.run([gcc, "--version"], capture_output=True).stdout.decode("latin-1")


@cache
def _processor() -> str:
    """A class of processor, which goes into the cache's keys: a cache may move to another."""
    if platform.machine() not in ("x86_64", "AMD64"):
        return "baseline"
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="latin-1") as lines:
        flags = next((line for line in lines if line.startswith("flags")), "")
        if _X86_64_V3.issubset(flags.split()):
            return "x86_64_v3"
    return "x86_64_v2"


@cache
def _zig() -> str:
    return str(Path(str(distribution("ziglang").locate_file("ziglang"))).resolve() / "zig")


@cache
def _zig_release() -> str:
    return version("ziglang")


def _sources(files: Mapping[str, str]) -> list[str]:
    return sorted(name for name in files if name.endswith(".c"))


def _objects(
    sources: Sequence[str],
    files: Mapping[str, str],
    flags: Sequence[str],
    store: Path | None = None,
) -> list[str]:
    def compiled(source: str) -> str:
        command = [_zig(), "cc", "-c", source, *flags]
        identity = source, flags, _zig_release()
        return str(
            _built(_with_includes(source, files), identity, "object.o", lambda: command, store)
        )

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        return [*threads.map(compiled, sources)]


def _with_includes(source: str, files: Mapping[str, str]) -> dict[str, str]:
    """One that is missed here is not laid out, so the compiler fails and takes no stale copy."""
    names = [source]
    for name in names:
        included = {Path(path).name for path in re.findall(r'#include "(.+?)"', files[name])}
        names += [each for each in files if Path(each).name in included and each not in names]
    return {name: files[name] for name in names}


def _write(files: Mapping[str, str | bytes], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)


def _built(
    files: Mapping[str, str],
    identity: object,
    name: str,
    command: Callable[[], Sequence[str]],
    store: Path | None = None,
) -> Path:
    """The file that the command makes of `files`, from the cache if it is intact there."""
    store = store or cache_folder()
    entry = store / "built" / key_of(sorted(files.items()), identity)
    if product := intact_file(entry):
        return product
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
            folder = Path(scratch).resolve()
            _write(files, folder)
            _run([*command(), "-o", name], folder, store)
            return keep(entry, (folder / name).read_bytes(), Path(name).suffix)
    except OSError as error:
        raise InputError(
            f"{store}: the cache cannot be written: {error.strerror}. "
            "Set ECUPROOF_CACHE to a writable folder, or make room there."
        ) from None


def _run(command: Sequence[str], folder: Path, store: Path) -> None:
    """In `command`, {folder} stands for where the compiler runs."""
    # Zig trusts its own cache unchecked, so that lasts for one call. Only the start-up code of
    # Windows and macOS is kept there, which is slow to build.
    own = {"TMPDIR": str(folder), "ZIG_LOCAL_CACHE_DIR": str(folder / ".zig")}
    own["ZIG_GLOBAL_CACHE_DIR"] = str(folder / ".zig" if _BARE else store / "zig")
    try:
        done = subprocess.run(
            [part.replace("{folder}", str(folder)) for part in command],
            cwd=folder,
            env=os.environ | own,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise ToolchainError(f"The C compiler did not start: {error}") from None
    if done.returncode:
        # On a full disk a compiler fails in many ways. This write then raises the true cause.
        (folder / ".room").write_bytes(os.urandom(_ROOM_BYTES))
        raise ToolchainError(f"The C compiler failed:\n{done.stderr}")
