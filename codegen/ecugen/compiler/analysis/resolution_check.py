"""Refuses a resolution that even 64 bits cannot meet, and names what stands in the way."""

import math
from collections.abc import Iterator

from ecugen.compiler.analysis.drift import Cells
from ecugen.compiler.intervals.def_use import DefUse
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.model import ir
from ecugen.compiler.model.source import CompileError

_NEARLY_ZERO = 2.0**-20  # of a divisor's largest value
# Never a coarser resolution: that would only hide a dead band.
_REMEDY = "Narrow the ranges of what it is computed from, or limit those values with clamp()"


def unmet_resolutions(facts: Facts, cells: Cells, def_use: DefUse) -> Iterator[CompileError]:
    for store, number in facts.declared_stores():
        if (error := facts.span(store).error) > number.resolution:
            size = f"can reach {error:.3g}" if math.isfinite(error) else "has no bound"
            cause = (
                f"the resolution {number.resolution:g} of '{store.text}' cannot be met: even in 64 "
                f"bits, the rounding error {size}"
            )
            yield _refusal(store, cause, _REMEDY, facts, def_use)
    for each in (each for group in cells.values() for each in group.values()):
        number, steady = each.field.number, each.error * each.amplification
        if each.kind == "decays" and each.error <= number.resolution < steady:
            stores = def_use.stores[def_use.canonical(each.field.location)]
            store = max(filter(facts.values.get, stores), key=lambda s: facts.span(s).error)
            cause = (
                f"the resolution {number.resolution:g} of '{each.field.name}' cannot be met over "
                f"time: even in 64 bits, its loop can settle {steady:.3g} from the Python"
            )
            remedy = f"{_REMEDY}; or run the loop less often, with a greater gain"
            yield _refusal(store, cause, remedy, facts, def_use)


def _refusal(
    store: ir.Store, cause: str, remedy: str, facts: Facts, def_use: DefUse
) -> CompileError:
    """At the division that is to blame, if any, so that all that it spoils is one error."""
    for node in def_use.upstream(store):
        if isinstance(node, ir.Binary) and node.operator == "/" and node in facts.values:
            divisor = facts.span(node.right)
            if divisor.error and divisor.smallest < divisor.largest * _NEARLY_ZERO:
                least = f"{float(divisor.largest) / 10_000:.0e}"
                return CompileError(
                    node.place,
                    f"{cause}, because the divisor '{node.right.text}' can be as small as "
                    f"{float(divisor.smallest):.2g}. Keep it at least {least} from zero.",
                )
    return CompileError(store.place, f"{cause}. {remedy}.")
