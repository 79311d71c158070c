"""Scalar replacement: lists, tuples and dataclasses of which the C has only the parts."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ecugen.compiler.lowering import operators
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Choice, Inferred, Record
from ecugen.compiler.model.source import Site
from ecugen.errors import suggestion

MOST_ITEMS = 1024
Kind = type[list[Any]] | type[tuple[Any, ...]] | Record


@dataclass(eq=False)
class Aggregate:
    text: str
    kind: Kind
    parts: dict[ir.Key, "Value"]
    # True if the parts refer to an object that is stored already, False if this creates one.
    exists: bool = False


Value = ir.Expression | Aggregate


def sequence(at: Site, kind: Kind, items: Iterable[Value]) -> Aggregate:
    aggregate = Aggregate(at.text, kind, dict(enumerate(items)))
    check_length(at, len(aggregate.parts))
    return aggregate


def check_length(at: Site, length: int) -> None:
    if length > MOST_ITEMS:
        at.refuse(f"'{at.text}' has more than {MOST_ITEMS} items. Spread the work over ticks.")


def of_constant(at: Site, value: object, made: dict[int, Value] | None = None) -> Value:
    """With `made`, it is a default: new each time, and so it may hold what can change.

    Otherwise a list in it exists, and takes no store, since its parts are constants.
    """
    kind: Kind
    parts: dict[ir.Key, Any]
    if made and id(value) in made:
        return made[id(value)]
    if isinstance(value, tuple | list):
        kind, parts = tuple if isinstance(value, tuple) else list, dict(enumerate(value))
    elif "__dataclass_params__" in vars(type(value)) and (
        Record(type(value)).frozen or made is not None
    ):
        kind, fields = Record(type(value)), dataclasses.fields(value)  # type: ignore[arg-type]
        parts = {field.name: getattr(value, field.name) for field in fields}
    else:
        return operators.constant(at, value)
    aggregate = Aggregate(at.text, kind, {}, exists=kind is list and made is None)
    for key, each in parts.items():
        aggregate.parts[key] = of_constant(at.saying(part_text(at.text, key)), each, made)
    if made is not None:
        made[id(value)] = aggregate
    return aggregate


def part_text(whole: str, key: ir.Key) -> str:
    return f"{whole}[{key}]" if isinstance(key, int) else f"{whole}.{key}"


def kind_of(value: Value) -> Kind | None:
    """None for a number, a bool or an enum member."""
    if isinstance(value, Aggregate):
        return value.kind
    if isinstance(value.type, Array):
        return list
    return value.type if isinstance(value.type, Record) else None


def scalar(at: Site, value: Value) -> ir.Expression:
    if isinstance(value, Aggregate) or kind_of(value):
        at.refuse(f"'{value.text}' is no single value. Take one of its parts, or go through them.")
    return value


def can_change(value: Value) -> bool:
    """Whether it matters to Python that two places hold this one object."""
    kind = kind_of(value)
    return kind is list or (isinstance(kind, Record) and not kind.frozen)


def keys_of(value: Value) -> list[ir.Key]:
    if isinstance(value, Aggregate):
        return list(value.parts)
    if isinstance(value.type, Array):
        return list(range(value.type.length))
    return list(value.type.fields) if isinstance(value.type, Record) else []


def parts_of(at: Site, value: Value) -> dict[ir.Key, Value]:
    return {key: part(at.saying(part_text(value.text, key)), value, key) for key in keys_of(value)}


def leaves(value: Value) -> Iterator[ir.Expression]:
    """It does not look behind a reference."""
    if isinstance(value, Aggregate):
        for each in value.parts.values():
            yield from leaves(each)
    else:
        yield value


def part(at: Site, base: Value, key: ir.Key) -> Value:
    if isinstance(base, Aggregate):
        found = base.parts[key]
        return replace(found, place=at.place) if isinstance(found, ir.Read) else found
    if isinstance(base, ir.Select):
        return choice(at, base.condition, part(at, base.if_true, key), part(at, base.if_false, key))
    if isinstance(base.type, Array):
        return ir.Element(*at, base.type.element, base, operators.literal(at, int(key)))
    assert isinstance(base.type, Record)
    return ir.Member(*at, base.type.fields[str(key)], base, str(key))


def member(at: Site, base: Value, name: str) -> Value:
    if isinstance(base, ir.Expression) and isinstance(base.type, Choice):
        if name != "value":
            at.refuse(
                f"of an enum member, the subset has only `.value`. For '{name}', use a match."
            )
        return operators.value_of(at, base)
    fields = [key for key in keys_of(base) if isinstance(key, str)]
    if not fields:
        remedy = "Take an element, as in `a[0]`" if kind_of(base) else "Use the value itself"
        at.refuse(f"'{base.text}' is no dataclass, so it has no field '{name}'. {remedy}.")
    if name not in fields:
        at.refuse(f"'{base.text}' has no field '{name}'. {suggestion(name, fields)}")
    return part(at, base, name)


def length_of(at: Site, value: Value) -> int:
    if kind_of(value) not in (list, tuple):
        at.refuse(f"'{value.text}' is no array, list or tuple. Declare it with a Length.")
    return len(keys_of(value))


def element(at: Site, base: Value, index: ir.Expression) -> Value:
    length = length_of(at, base)
    if not ir.is_integer(index.type):
        at.refuse(f"the index '{index.text}' is not an int. Use round() or int().")
    if isinstance(index, ir.Constant) and -length <= index.number < 0:
        index = replace(index, value=length + index.number)
    if isinstance(base, ir.Select):
        arms = (element(at, arm, index) for arm in (base.if_true, base.if_false))
        return choice(at, base.condition, *arms)
    if not isinstance(base, Aggregate):
        assert isinstance(base.type, Array)
        return ir.Element(*at, base.type.element, base, index)
    if not length:
        at.refuse(f"'{base.text}' is empty. Give it its items, or start from [0.0] * 4.")
    if isinstance(index, ir.Constant) and 0 <= index.number < length:
        found = part(at, base, int(index.number))
        if isinstance(found, ir.Constant) and _numbers(base.parts.values()):
            floats = any(not ir.is_integer(each.type) for each in leaves(base))
            return operators.constant(at, float(found.number) if floats else found.value)
        return found
    return _picked(at, base.text, list(parts_of(at, base).values()), index)


def _numbers(items: Iterable[Value]) -> tuple[float, ...]:
    """None, unless all are constant numbers."""
    given = list(items)
    found = [e.number for e in given if isinstance(e, ir.Constant) and ir.is_number(e.type)]
    return tuple(found) if len(found) == len(given) else ()


def _picked(at: Site, name: str, items: list[Value], index: ir.Expression) -> Value:
    """By an index that only the running C knows: from a table, or by halving."""
    if numbers := _numbers(items):
        kind = Inferred(all(isinstance(each, int) for each in numbers))
        plain = all(each.isidentifier() for each in name.split("."))
        return ir.Pick(*at, kind, name if plain else "values", numbers, index)
    if all(isinstance(each, Aggregate) for each in items):
        columns = _side_by_side(at, items)
        return _like(at, items, {k: _picked(at, name, c, index) for k, c in columns.items()})

    def between(low: int, high: int, tested: ir.Expression) -> Value:
        middle = (low + high + 1) // 2
        below = at.saying(f"{index.text} < {middle}")
        test = operators.compare(below, "<", tested, operators.literal(at, middle))
        halves = (low, middle), (min(middle, high - 1), high)
        arms = (items[a] if b - a == 1 else between(a, b, index) for a, b in halves)
        return choice(at, test, *arms)

    return between(0, len(items), operators.checked_index(at, index, len(items)))


def choice(at: Site, condition: ir.Expression, first: Value, second: Value) -> Value:
    if not (isinstance(first, Aggregate) or isinstance(second, Aggregate)):
        return operators.select(at, condition, first, second)
    if isinstance(condition, ir.Constant):
        return first if condition.value else second
    columns = _side_by_side(at, [first, second])
    return _like(at, [first, second], {k: choice(at, condition, *c) for k, c in columns.items()})


def _side_by_side(at: Site, items: list[Value]) -> dict[ir.Key, list[Value]]:
    first = items[0]
    for other in items:
        if (kind_of(other), keys_of(other)) != (kind_of(first), keys_of(first)):
            at.refuse(f"'{first.text}' and '{other.text}' differ in shape. Make them agree.")
        if can_change(first) and not (
            isinstance(first, Aggregate)
            and isinstance(other, Aggregate)
            and first.exists == other.exists
        ):
            at.refuse(
                f"'{at.text}' chooses between an object that exists and a new or local one. "
                "Choose between two copies, or use an if."
            )
    rows = [parts_of(at, each) for each in items]
    return {key: [row[key] for row in rows] for key in rows[0]}


def _like(at: Site, items: list[Value], parts: dict[ir.Key, Value]) -> Aggregate:
    first = next(each for each in items if isinstance(each, Aggregate))
    return Aggregate(at.text, first.kind, parts, first.exists)


def copied(at: Site, value: Value, made: dict[int, Value] | None = None) -> Value:
    """With `made` it is a deep copy, in which one object stays one."""
    if not (kind := kind_of(value)):
        return value
    if isinstance(kind, Record) and any(hasattr(kind.cls, h) for h in ("__copy__", "__deepcopy__")):
        at.refuse(f"{kind.cls.__name__} copies itself, which is not in the subset. Use a method.")
    parts = parts_of(at, value)
    if made is None:
        return Aggregate(at.text, kind, parts)
    if not isinstance(value, Aggregate) or id(value) not in made:
        deep = Aggregate(
            at.text, kind, {key: copied(at, each, made) for key, each in parts.items()}
        )
        if not isinstance(value, Aggregate):
            return deep
        made[id(value)] = deep
    return made[id(value)]
