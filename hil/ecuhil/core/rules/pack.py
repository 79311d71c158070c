"""A pack: all that the harness knows of one regulation, or of any other set of rules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from ecugen.can.bus import Bus
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Results
from ecuhil.core.rules.coverage import Coverage
from ecuhil.core.rules.declaration import Declaration, Declared
from ecuhil.core.rules.edition import Edition, choose
from ecuhil.core.rules.judge import judges_in
from ecuhil.core.rules.plan import PlannedTest, TestedVehicle
from ecuhil.core.rules.quota import Quota
from ecuhil.core.rules.sheet_procedure import Procedure

NOT_DETERMINED = "not determined"  # a form's answer that the run does not give
FormItem = tuple[str, str, str]  # its number, what it asks, and the answer
Effect = tuple[str, str]  # the clauses whose limits a declared value sets or moves, and how


def _nothing(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Pack:
    """A function that is given `Any` gets the pack's own subclass of Edition or Declaration."""

    name: str  # that of its entry point, and the start of its tests' ids
    editions: Sequence[Edition]  # the default first
    table: str  # under [declared]. The pack applies to a vehicle that has it.
    suite: Path  # the folder of its pytest files
    declaration: type[Declaration] = Declaration
    judges: Sequence[ModuleType] = ()  # where its @judge functions are
    # Every test of its suite, given an edition, even for a vehicle that does not have its table.
    # Without it, `verify` cannot tell whether a test or a call of a judge is missing.
    plan: Callable[[Any, TestedVehicle], Iterable[PlannedTest]] | None = None
    # What is wrong with a declaration, as "key: why", given the laden mass of the tested car.
    problems: Callable[[Declared, float | None], Iterable[str]] = _nothing
    # The signals that a supplier's map must have for this declaration.
    needs: Callable[[Any, Bus], Iterable[str]] = _nothing
    sheets: Mapping[str, Procedure] = field(default_factory=dict)
    quotas: Callable[[Any], Sequence[Quota]] = _nothing  # of an edition
    form: Callable[[Coverage, Results], Iterable[FormItem]] = _nothing
    # Of an edition and a declaration's values, by key.
    effects: Callable[[Any, Mapping[str, Any]], Mapping[str, Effect]] = lambda *_: {}

    def edition(self, declared: Declared) -> Edition:
        table = getattr(declared, self.table)
        return choose(self.editions, table and table.edition)

    def judges_by_id(self) -> dict[str, Callable[..., Judgement]]:
        return judges_in(self.judges)
