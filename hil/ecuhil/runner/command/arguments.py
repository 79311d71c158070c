"""What pytest's arguments say, as far as that is known before any conftest.py has run."""

import os
from argparse import Namespace
from collections.abc import Sequence
from itertools import pairwise

import pytest
from _pytest.mark.expression import Expression

from ecugen.errors import InputError

REMEDY = "Correct the arguments after `--`; `pytest --help` lists them."


def names_own_tests(
    arguments: Sequence[str], parser: pytest.Parser, plugins: pytest.PytestPluginManager
) -> bool:
    """Only pytest's own parser can tell a path from the value of an option."""
    paths, after_unknown = _paths_in(arguments, parser)
    if paths and paths <= after_unknown and not os.getenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD"):
        plugins.load_setuptools_entrypoints("pytest11")  # one of them may know `--html report.html`
        paths, _ = _paths_in(arguments, parser)
    return bool(paths)


def _paths_in(arguments: Sequence[str], parser: pytest.Parser) -> tuple[set[str], set[str]]:
    """The words that name tests, and those that follow an option which the parser lacks."""
    option, unknown = parser.parse_known_and_unknown_args(arguments)
    paths = {word for word in option.file_or_dir if option.pyargs or _exists(word)}
    return paths, {word for before, word in pairwise(arguments) if before in unknown}


def check_arguments(option: Namespace) -> None:
    """Refuses what pytest would refuse only as it collects, once the ECU has been built."""
    for flag, text in (("-k", option.keyword), ("-m", option.markexpr)):
        try:
            Expression.compile(text)
        except SyntaxError as error:
            raise InputError(
                f"pytest: {flag} '{text}': at column {error.offset}: {error.msg}. {REMEDY}"
            ) from None
    for word in () if option.pyargs else option.file_or_dir:
        if not _exists(word):
            raise InputError(f"pytest: file or directory not found: {word}. {REMEDY}")


def _exists(word: str) -> bool:
    return os.path.exists(word.partition("::")[0])  # noqa: PTH110, as Path's raises for a long word
