"""Finds the operation for what the Python calls."""

from typing import Any

from ecugen.compiler.model import ir
from ecugen.compiler.operations import curves, math_functions
from ecugen.compiler.operations.operation import Operation

# By function, or by the class of a callable object.
OPERATIONS: dict[Any, Operation] = {**math_functions.OPERATIONS, **curves.OPERATIONS}


def operation_for(called: Any) -> Operation | None:
    if isinstance(called, Operation):  # of an operator, which the parser has chosen
        return called
    kinds = (called if isinstance(called, type) else type(called)).__mro__
    return next((v for key, v in OPERATIONS.items() if key is called or key in kinds), None)


def operation_of(node: ir.Apply) -> Operation:
    found = operation_for(node.python)
    assert found
    return found
