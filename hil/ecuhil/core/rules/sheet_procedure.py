"""What a sheet's `procedure` stands for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecugen.files.toml import Section
from ecuhil.core.judgement import Judgement
from ecuhil.core.trace import Trace

Runs = Mapping[str, Sequence[Trace]]  # by the sheet's key


@dataclass(frozen=True)
class Procedure:
    clauses: tuple[str, ...]
    run_keys: tuple[str, ...]
    units: Mapping[str, str]  # of every channel that the judge can use
    declared: type[Section]
    judge: Callable[[Any, Runs, Any], Judgement]  # takes an edition, the runs and a `declared`
