"""A checked program, as a tree. It holds no range or scaling: those are facts about its nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Literal

from ecugen.compiler.model.datatypes import Array, Inferred, Number, Record, Type
from ecugen.compiler.model.source import Place

Operator = Literal["+", "-", "*", "/", "min", "max"]
Relation = Literal["<", "<=", ">", ">=", "==", "!="]
Key = str | int  # of a field or an element
# A variable, then fields by their key in a layout, and indices. None is any index.
Path = tuple[Any, ...]
MIRRORED: dict[Relation, Relation] = {
    "<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!=",
}  # fmt: skip


@dataclass(eq=False)
class Variable:
    """A parameter, a local or a result. One of a dataclass or an array refers to it."""

    name: str
    type: Type
    place: Place
    written: bool = False  # something is stored through this reference
    refers_to: "Expression | None" = None
    counts_a_loop: bool = False


@dataclass(eq=False)
class Expression:
    place: Place
    text: str
    type: Type


@dataclass(eq=False)
class Constant(Expression):
    value: bool | int | float | Enum

    @property
    def number(self) -> int | float:
        assert isinstance(self.value, int | float)
        return self.value


@dataclass(eq=False)
class Read(Expression):
    variable: Variable


@dataclass(eq=False)
class Member(Expression):
    base: Expression
    name: str


@dataclass(eq=False)
class Element(Expression):
    base: Expression
    index: Expression


@dataclass(eq=False)
class Pick(Expression):
    """An element of a constant tuple."""

    name: str
    values: tuple[float, ...]
    index: Expression


@dataclass(eq=False)
class Apply(Expression):
    """A call of something that has an operation, such as `math.sqrt` or a Table."""

    name: str
    python: Any
    operands: list[Expression]


@dataclass(eq=False)
class Rounding(Apply):
    """Makes an int of a float. That is a branch: it compares the float with the int's steps."""

    @property
    def left(self) -> Expression:
        return self.operands[0]

    right = left


@dataclass(eq=False)
class Unary(Expression):
    operator: Literal["-", "abs"]
    operand: Expression


@dataclass(eq=False)
class Binary(Expression):
    operator: Operator
    left: Expression
    right: Expression


@dataclass(eq=False)
class Compare(Expression):
    """A constant, if there is one, stands on the right."""

    relation: Relation
    left: Expression
    right: Expression


@dataclass(eq=False)
class Logic(Expression):
    operator: Literal["and", "or"]
    left: Expression
    right: Expression


@dataclass(eq=False)
class Not(Expression):
    operand: Expression


@dataclass(eq=False)
class Select(Expression):
    condition: Expression
    if_true: Expression
    if_false: Expression


@dataclass(eq=False)
class Store(Expression):
    """A number on its way into a field, a variable, a parameter or a result, named by `text`."""

    value: Expression
    variable: Variable | None


@dataclass(eq=False)
class Call(Expression):
    function: "Function"
    arguments: list[Expression]
    on_instance: bool = False  # the first argument stands before the dot


@dataclass(eq=False)
class Statement:
    place: Place
    text: str
    comments: list[str]


@dataclass(eq=False)
class Assign(Statement):
    target: Expression
    value: Expression
    part: tuple[Key, ...] = ()  # of the list or dataclass that the source assigns as a whole


@dataclass(eq=False)
class Run(Statement):
    call: Call


@dataclass(eq=False)
class If(Statement):
    condition: Expression
    body: list[Statement]
    otherwise: list[Statement]


@dataclass(eq=False)
class Case(Statement):
    values: list[Constant]  # none for the wildcard
    body: list[Statement]


@dataclass(eq=False)
class Match(Statement):
    subject: Expression
    cases: list[Case]


@dataclass(eq=False)
class For(Statement):
    variable: Variable
    counts: range
    body: list[Statement]


@dataclass(eq=False)
class Jump(Statement):
    kind: Literal["break", "continue"]


@dataclass(eq=False)
class Return(Statement):
    value: Expression | None


@dataclass(eq=False)
class Refused(Statement):
    """Stands for a statement that is not in the subset, so that the others can still be checked."""

    assigns: list[Variable]
    may_leave: bool  # it holds a return, a break or a continue
    inside: list[Statement]  # as much as is known of what else it stores


@dataclass(eq=False)
class Function:
    python: Callable[..., Any]
    place: Place
    parameters: list[Variable]
    result: Variable | None
    locals: list[Variable] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    replaces: list[Path] = field(default_factory=list)  # the arrays and dataclasses that it assigns

    @property
    def writes(self) -> bool:
        return any(parameter.written for parameter in self.parameters)


def is_number(kind: Type) -> bool:
    return isinstance(kind, Number | Inferred)


def is_integer(kind: Type) -> bool:
    return isinstance(kind, Number | Inferred) and kind.integer


def is_reference(kind: Type) -> bool:
    return isinstance(kind, Record | Array)


_NODES = (Expression, Statement)


def walk(node: Expression | Statement) -> Iterator[Expression | Statement]:
    """The node and all below it, but not the bodies of the functions that it calls."""
    waiting: list[object] = [node]
    while waiting:
        found = waiting.pop()
        if isinstance(found, list):
            waiting += reversed(found)
        elif isinstance(found, _NODES):
            yield found
            waiting += reversed(vars(found).values())


def has_effects(node: Expression | Statement) -> bool:
    return any(isinstance(inner, Call) and inner.function.writes for inner in walk(node))
