"""Runs cppcheck's MISRA C:2012 add-on, and makes sure that it has read every file."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ecugen.checks.checkers import NotCheckedError, run_checker
from ecugen.toolchain import write_files

_CPPCHECK = (
    *("cppcheck", "--quiet", "--std=c99", "--platform=arm32-wchar_t4", "-I."),
    "-DCHECKED",  # with any -D, it reads the configuration that is compiled, and guesses no others
)
_CHECKS = (
    # The add-on's findings have the severity "style". Information tells of skipped code.
    *("--addon=misra", "--enable=style,information"),
    # It knows the standard headers without reading them.
    *("--suppress=missingIncludeSystem", "--suppress=unmatchedSuppression"),
    "--template={file}|{line}|{id}",
)
# cppcheck's exit status says nothing, so each file ends in two violations that it has to report:
# one from its pass over that file, and one from its pass over the whole program.
_CANARY = "\n#define CANARY_{0} 0\nstatic void canary_{0}(void) {{ goto end; end: ; }}\n"
_CANARY_RULES = ("15.1", "2.5")


class Finding(NamedTuple):
    rule: str  # such as 10.4, or cppcheck's own name for a check
    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.rule}: {self.text}"


def findings(files: Mapping[str, str], folder: Path) -> list[Finding]:
    """Of the add-on, and of cppcheck itself, to which it leaves some rules."""
    units = _units(files)
    marked = {name: files[name] + _CANARY.format(number) for number, name in enumerate(units)}
    done = run_cppcheck(_CHECKS, {**files, **marked}, folder)
    if done.stdout:  # where the add-on's own failures go
        raise NotCheckedError(done.stdout + done.stderr)
    found, missed = set(), {(name, rule) for name in units for rule in _CANARY_RULES}
    for report in done.stderr.splitlines():
        if not (parts := re.fullmatch(r"(.*)\|(\d+)\|([\w.-]+)", report)):
            raise NotCheckedError(f"cppcheck said: {report}")
        name, line, check = parts.groups()
        name, rule = name.removeprefix("./"), check.removeprefix("misra-c2012-")
        lines = files.get(name, "").split("\n")
        if name in marked and int(line) > len(lines):
            missed.discard((name, rule))
        else:
            found.add(Finding(rule, name, int(line), lines[int(line) - 1].strip()))
    if missed:
        skipped = ", ".join(sorted({name for name, _ in missed}))
        raise NotCheckedError(f"cppcheck skipped {skipped}:\n{done.stderr[-2000:]}")
    return sorted(found)


def run_cppcheck(
    options: Sequence[str], files: Mapping[str, str], folder: Path
) -> subprocess.CompletedProcess[str]:
    write_files(files, folder)
    command = [*_CPPCHECK, *options, *_units(files)]
    done = run_checker(command, folder)
    if done.returncode:
        raise NotCheckedError(f"cppcheck exited with {done.returncode}: {done.stdout}{done.stderr}")
    return done


def _units(files: Mapping[str, str]) -> list[str]:
    return sorted(name for name in files if name.endswith(".c"))
