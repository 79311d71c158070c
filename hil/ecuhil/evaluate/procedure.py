"""What a sheet's `procedure` stands for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecugen.tomlfile import Section
from ecuhil.judgement import Judgement
from ecuhil.trace import Trace

Runs = Mapping[str, Sequence[Trace]]  # by the sheet's key


@dataclass(frozen=True)
class Procedure:
    clauses: tuple[str, ...]
    run_keys: tuple[str, ...]
    units: Mapping[str, str]  # of every channel that the judge can use
    declared: type[Section]
    judge: Callable[[Runs, Any], Judgement]  # takes an instance of `declared`
