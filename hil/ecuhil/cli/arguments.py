"""Checks the command line as a whole, before the command that it names is run."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import typer

from ecugen.errors import InputError
from ecuhil.results.evidence.store import EVIDENCE
from ecuhil.runner.options import (
    check_ecu_options,
    check_overrides,
    check_selection,
    given_twice,
    take,
)


@dataclass(frozen=True)
class CommandLine:
    name: str
    command: Any  # typer's, or None if there is none of that name
    own: list[str]
    for_pytest: list[str]

    @classmethod
    def read(cls, app: typer.Typer, arguments: Sequence[str]) -> "CommandLine":
        name, *own = arguments
        command = vars(typer.main.get_command(app))["commands"].get(name)
        split = own.index("--") if name in ("test", "back-to-back") and "--" in own else len(own)
        return cls(name, command, own[:split], own[split + 1 :])

    @property
    def outs(self) -> list[Path]:
        """None if it takes pytest's configuration to know. `test` then clears the folder itself."""
        if self._out_may_be_configured() and self._will_start_pytest():
            return []
        default = next(each.default for each in self.command.params if each.name == "out")
        return [*map(Path, dict.fromkeys(self._named_outs() or [default]))]

    def _named_outs(self) -> list[str]:
        """By the words alone: in `--seed $EMPTY --out night`, the parser finds no --out."""
        theirs = take(self.for_pytest, "--ecu-out")[0] if self.name == "test" else []
        return take(self.own, "--out")[0] + theirs

    def _out_may_be_configured(self) -> bool:
        """Only the user's own tests have a configuration, and a path names them."""
        if self.name != "test" or self._named_outs():
            return False
        return bool(self._with_paths) or any(map(_may_name_tests, self.for_pytest))

    @property
    def _with_paths(self) -> list[str]:
        return take(self.own, "--with")[0]

    def _will_start_pytest(self) -> bool:
        """As it stands: a word that names a file in earlier evidence must first follow its move."""
        if any(EVIDENCE in Path(word).parts for word in (*self.own, *self.for_pytest)):
            return False
        try:
            return not self.command.make_context(self.name, list(self.checked().own)).args
        except Exception:  # the command will meet it again, and report it
            return False

    def with_configured_out(self) -> "CommandLine":
        """A command that is refused before it starts pytest must still clear its result folder."""
        if self._out_may_be_configured() and not self._will_start_pytest():
            from ecuhil.runner.command.session import configured_out

            if out := configured_out([*self._with_paths, *self.for_pytest]):
                return replace(self, own=[f"--out={out}", *self.own])
        return self

    def with_words(self, new: Mapping[str, str]) -> "CommandLine":
        own, theirs = ([new.get(w, w) for w in words] for words in (self.own, self.for_pytest))
        return replace(self, own=own, for_pytest=theirs)

    def checked(self) -> "CommandLine":
        """Refuses whatever would be dropped. `test` takes over the --ecu options after its --."""
        if not self.command or "--help" in self.own:
            return self
        check_selection(self.for_pytest)
        check_ecu_options(self.for_pytest)
        line = self._with_ecu_options() if self.name == "test" else self
        values, order = line._parsed()
        for option, times in Counter(order).items():
            if times > 1 and not (option.multiple or option.is_flag):
                raise given_twice(option.opts[0])
        check_overrides(values.get("overrides") or ())
        return line

    def _parsed(self) -> tuple[dict[str, Any], list[Any]]:
        context = typer.Context(self.command, resilient_parsing=True, ignore_unknown_options=True)
        values, _, order = self.command.make_parser(context).parse_args(list(self.own))
        return values, order

    def _with_ecu_options(self) -> "CommandLine":
        own, rest = list(self.own), [word for word in self.for_pytest if word != "--ecu-can-log"]
        own += ["--can-log"] if rest != self.for_pytest else []
        for name in ("set", "watch"):
            values, rest = take(rest, f"--ecu-{name}")
            own += [f"--{name}={value}" for value in values]
        for name in ("target", "seed", "out", "vehicle"):
            values, rest = take(rest, f"--ecu-{name}")
            given, prefix = take(self.own, f"--{name}")[0], f"--{name}="
            if name == "vehicle":
                named = self._parsed()[0].get(name)
                given, prefix = [named] if isinstance(named, str) else [], ""
            if not given:
                own += [prefix + value for value in values]
            elif values and {*map(Path, values)} != {*map(Path, given)}:
                raise InputError(
                    f"--ecu-{name}={values[0]} after -- contradicts the command's own {name}, "
                    f"{given[0]}. Leave one out."
                )
        return CommandLine(self.name, self.command, own, rest)


def _may_name_tests(word: str) -> bool:
    is_path = os.path.exists(word.partition("::")[0])  # noqa: PTH110, as Path's raises for a long word
    return is_path or word == "--pyargs" or word.startswith(("@", "-c", "--config-file"))


def paths_into(folder: Path, words: Sequence[str]) -> dict[str, tuple[str, Path]]:
    """For each word that names a file in it: its head, like `--dbc=can0=`, and the path within."""
    found = {}
    for word in words:
        for start in (match.end() for match in re.finditer("^|[=:]", word)):
            if os.path.isfile(word[start:]):  # noqa: PTH113, as Path's raises for a long word
                with suppress(ValueError):
                    within = Path(word[start:]).resolve().relative_to(os.path.realpath(folder))
                    found[word] = word[:start], within
                break
    return found
