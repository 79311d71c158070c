"""Follows each page as a reader would: it writes the named files, and runs the commands in order.

`ecuproof test` is cut to the first test that it selects. A command that cannot run here has its
reason in NOT_RUN, and is still parsed. The released manual is followed too.
"""

import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from ecuhil.cli.main import app
from ecuhil.core.rules.registry import packs
from tests.manual.manual_pages import BLOCKS, PAGES, RELEASE, RELEASED_BLOCKS, name_of, prose
from tests.support.shared_files import ROOT

NOT_RUN = {
    r"^make ": "It installs, or runs these very tests.",
    r"^pip install |tools/check_package": "It installs. CI does that with `make package`.",
    r"^ecuproof check-c": "It takes long. Its own tests run it on a smaller vehicle.",
    r"^ecuproof flash|pil:/dev/|^mpremote ": "It needs a board.",
    r"^qemu-system-arm |pil:socket:": "It takes a fixed port. Its own test takes a free one.",
    r"^ecuproof (serve|doctor) |^python ecu\.py |--target \w+\.toml|verify accepted": (
        "It needs a rig, and real time. tests/hil/targets runs it on a virtual one."
    ),
    r"examples/(giulia|mustang)/|^ecuproof evaluate ": (
        "Its recordings are not in the repository. tests/hil/recordings has them."
    ),
}
# The released manual ran these scripts of the checkout. The changelog gives their new places.
MOVED = {
    "python tests/check_c.py": "ecuproof check-c",
    "python tests/package/check.py": "python tools/check_package.py",
}
SHELLS = {"sh": r"^(.+)", "console": r"^\$ (.+)", "yaml": r"^ +- (?:timeout \w+ )?(ecuproof .+)"}
COMMANDS = typer.main.get_command(app).commands


def commands(block):
    text = block.text.replace("\\\n", " ").replace("$CI_PIPELINE_IID", "1")
    if block.page.startswith(RELEASE):
        for old, new in MOVED.items():
            text = text.replace(old, new)
    lines = re.findall(SHELLS[block.language], text, re.MULTILINE)
    split = [shlex.split(line, comments=True) for line in lines]
    return [words[:-1] if words[-1] == "&" else words for words in split if words]


def is_excused(words):
    return any(re.search(pattern, " ".join(words)) for pattern in NOT_RUN)


def halves(arguments):
    """Those for ecuproof, and those for pytest."""
    split = arguments.index("--") if "--" in arguments else len(arguments)
    return arguments[:split], arguments[split + 1 :]


def parse(program, *arguments):
    if program == "ecuproof":
        (name, *ours), for_pytest = halves(arguments)
        COMMANDS[name].make_context(name, ours)
        if for_pytest:
            suites = (str(pack.suite) for pack in packs().values())
            selection = [*suites, "--collect-only", "-qq", "--import-mode=importlib"]
            assert pytest.main([*selection, *for_pytest]) == pytest.ExitCode.OK
    elif program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
    elif program == "pip":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        extras = re.findall(r"[\[,](\w+)", arguments[-1])
        assert set(extras) <= set(project["optional-dependencies"])
    else:  # another's program, of which only our files can be checked
        ours = [word for word in arguments if re.fullmatch(r"\w[\w/]*\.py", word)]
        assert all(Path(word).exists() or (ROOT / word).exists() for word in ours)


@pytest.fixture
def run(ecuproof, monkeypatch):
    def run(program, *arguments):
        if program == "cd":
            monkeypatch.chdir(*arguments)
        elif program == "python":
            monkeypatch.setattr(sys, "argv", list(arguments))
            runpy.run_path(arguments[0], run_name="__main__")
        elif program == "pytest":
            assert pytest.main([*arguments, "--import-mode=importlib"]) == pytest.ExitCode.OK
        elif program == "ecuproof":
            if arguments[0] == "test":
                ours, for_pytest = halves(arguments)
                arguments = *ours, "--", *for_pytest, "-p", "tests.manual.first_test_only"
            status, said = ecuproof(*arguments)
            if status and "arm-none-eabi-gcc is not on the PATH" in said:
                return  # CI has it, or tests/firmware fails
            assert status == 0, said
        else:
            pytest.fail(f"Teach this test to run {program}, or give the reason in NOT_RUN.")

    return run


def write(block):
    """A line for a key that the file has takes that key's place. Other text goes to the end."""
    path = Path(block.file)
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    key = re.fullmatch(r"(\w+ = ).*\n", block.text)
    if key:
        text, replaced = re.subn(f"(?m)^{key[1]}.*\n", block.text, text)
        assert replaced == 1
    path.write_text(text if key else f"{text}\n{block.text}", encoding="utf-8")


STEPS = [block for block in BLOCKS + RELEASED_BLOCKS if block.language in SHELLS or block.file]


@pytest.mark.parametrize("page", dict.fromkeys(b.page for b in STEPS))
def test_a_page_can_be_followed(page, run, readers_folder, readers_files):
    for block in (block for block in STEPS if block.page == page):
        if block.language in SHELLS:
            assert commands(block), block
            for words in commands(block):
                (parse if is_excused(words) else run)(*words)
        elif (readers_files / block.file).exists():  # a stand-in, for the sake of other pages
            Path(block.file).write_text(block.text, encoding="utf-8")
        else:
            write(block)


@pytest.mark.parametrize("pattern", NOT_RUN)
def test_each_excuse_is_still_needed(pattern):
    lines = [" ".join(c) for block in STEPS if block.language in SHELLS for c in commands(block)]
    assert any(re.search(pattern, line) for line in lines)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_and_options_in_the_prose_exist(page):
    for name, rest in re.findall(r"`ecuproof ([a-z][\w-]*)([^`]*)`", prose(page)):
        options = {option for parameter in COMMANDS[name].params for option in parameter.opts}
        given = {word for word in halves(rest.split())[0] if word.startswith("--")}
        assert given <= options | {"--help"}, name
