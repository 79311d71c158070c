"""Sees whether a test really runs an assert, by tracing it until the first one has held.

Tracing needs no change to the user's modules, which pytest has imported before it is known
whether the run has any test of ours.
"""

import ast
import dis
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.machinery import SourceFileLoader
from itertools import takewhile
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any

from ecuhil.bench.user_modules import is_ecuproofs, is_users, user_modules

_Tracer = Callable[..., Any]
_Span = tuple[tuple[int, int], tuple[int, int]]  # line and column of the start, and of the end
# The functions that call a test: pytest's, for any kind of test, and ours.
_TEST_CALLS = {"runtest", "call_scenario"}
_PYTEST_CHECKS = {"RaisesExc.__exit__", "RaisesGroup.__exit__", "WarningsChecker.__exit__"}
_TESTING_PACKAGES = {"unittest", "testing", "_testing"}


def call_scenario(
    scenario: Callable[..., object], bench: object, parameters: Mapping[str, object]
) -> None:
    """Its frame shows the tracer where the harness ends and the scenario begins."""
    scenario(bench, **parameters)


class AssertTracer:
    """An assert counts in the user's files, and in those of which `is_own` says so.

    `judged` says that the test has made another kind of check, and need be traced no further.
    """

    def __init__(self, is_own: Callable[[str], bool], judged: Callable[[], bool]) -> None:
        self.held = False
        self.displaced = False  # by a debugger
        self._judged = judged
        self._other: _Tracer | None = None  # such as coverage.py's, which goes on working
        self._tracing = False
        self._is_own = cache(lambda file: is_users(file) or is_own(file))
        self._instructions = cache(_assert_instructions)

    @contextmanager
    def tracing(self, under_way: bool = False) -> Iterator[None]:
        """`under_way` is for a test that has begun, and asks for our fixtures only now."""
        self._other, self._tracing = sys.gettrace(), True
        sys._getframe().f_trace_opcodes = True  # Python 3.12 must know this before settrace
        sys.settrace(self._on_call)
        if under_way:
            stack = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
            for frame in takewhile(lambda frame: frame.f_code.co_name not in _TEST_CALLS, stack):
                if self._is_own(frame.f_code.co_filename):
                    self._follow_asserts(frame, frame.f_trace)
        try:
            yield
        finally:
            self._stop()

    def _stop(self) -> None:
        if self._tracing:
            self._tracing, self.displaced = False, sys.gettrace() != self._on_call
            if not self.displaced:
                sys.settrace(self._other)

    def _on_call(self, frame: FrameType, event: str, arg: Any) -> Any:
        theirs, code = None, frame.f_code
        if self._other:
            theirs = self._other(frame, event, arg)
            sys.settrace(self._on_call)  # coverage.py's tracer installs itself when it is called
        if self._is_own(code.co_filename):
            return self._follow_asserts(frame, theirs)
        if self._judged():
            self._stop()
        elif _is_library_check(frame) and _is_called_by_the_test(frame):
            return self._follow(frame, theirs, _has_returned)
        return theirs

    def _follow_asserts(self, frame: FrameType, theirs: _Tracer | None) -> _Tracer | None:
        statements = self._instructions(frame.f_code.co_filename, frame.f_code)
        if statements and _is_called_by_the_test(frame):
            return self._follow(frame, theirs, _assert_held(statements))
        return theirs

    def _follow(
        self, frame: FrameType, theirs: _Tracer | None, held: Callable[[FrameType, str], bool]
    ) -> _Tracer:
        def on_event(frame: FrameType, event: str, arg: Any) -> _Tracer:
            nonlocal theirs
            if theirs and event != "opcode":
                theirs = theirs(frame, event, arg)
            if self._tracing and held(frame, event):
                self.held = True
                self._stop()
            return on_event

        # By instruction, since a line such as `if fast: assert slow` can run without its assert.
        frame.f_trace, frame.f_trace_opcodes = on_event, True
        return on_event


def dropped_asserts(test_module: ModuleType | None, is_own: Callable[[str], bool]) -> list[str]:
    """The files whose asserts `python -O` has left out. Those that pytest rewrote keep theirs."""
    if not sys.flags.optimize:
        return []
    modules = user_modules(lambda file: is_users(file) or (is_own(file) and not is_ecuproofs(file)))
    if test_module and (test_file := getattr(test_module, "__file__", None)):
        modules[test_file] = test_module
    plain = (file for file, m in modules.items() if isinstance(m.__loader__, SourceFileLoader))
    return [file for file in plain if _asserts_of(file)]


def _assert_held(instructions: dict[int, bool]) -> Callable[[FrameType, str], bool]:
    """An assert has held once it has tested a value, and is then left without an exception."""
    tested = False

    def held(frame: FrameType, event: str) -> bool:
        nonlocal tested
        if event == "exception":
            tested = False
        elif event != "return" and frame.f_lasti in instructions:
            tested |= instructions[frame.f_lasti]
            return False
        return tested

    return held


def _has_returned(frame: FrameType, event: str) -> bool:
    """An exception, too, ends a call with the event "return", but at another instruction."""
    return event == "return" and "RETURN" in dis.opname[frame.f_code.co_code[frame.f_lasti]]


def _is_library_check(frame: FrameType) -> bool:
    code = frame.f_code
    if code.co_name.startswith("assert"):
        return not _TESTING_PACKAGES.isdisjoint(frame.f_globals.get("__name__", "").split("."))
    return code.co_qualname in _PYTEST_CHECKS


def _is_called_by_the_test(frame: FrameType) -> bool:
    """An import or a prerequisite runs once a process, for whichever test comes first."""
    while (caller := frame.f_back) and caller.f_code.co_name not in _TEST_CALLS:
        if caller.f_code.co_name == "<module>" or is_ecuproofs(caller.f_code.co_filename):
            return False
        frame = caller
    return True


def _assert_instructions(file: str, code: CodeType) -> dict[int, bool]:
    """By offset, those that belong to an assert, and whether each is a conditional jump."""
    if code.co_name.startswith("<"):  # a module, a lambda or a comprehension
        return {}
    spans = [span for span, can_fail in _asserts_of(file).items() if can_fail]
    found, is_jump = {}, False
    for instruction in reversed([*dis.get_instructions(code)]):
        if instruction.opname != "EXTENDED_ARG":  # a prefix is traced in place of its instruction
            is_jump = "_IF_" in instruction.opname
        if instruction.positions and any(_is_in(instruction.positions, span) for span in spans):
            found[instruction.offset] = is_jump
    return found


def _is_in(at: dis.Positions, span: _Span) -> bool:
    start, end = span
    if at.col_offset is None:  # as under -X no_debug_ranges
        return start[0] <= (at.lineno or 0) <= end[0]
    return start <= (at.lineno or 0, at.col_offset) < end


def _asserts_of(file: str) -> dict[_Span, bool]:
    """Where each is, and whether it can fail."""
    try:
        return _asserts_in(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError):
        return {}


@cache
def _asserts_in(source: bytes) -> dict[_Span, bool]:
    asserts = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Assert))
    return {_span(node): _can_fail(node.test) for node in asserts}


def _span(node: ast.Assert) -> _Span:
    return (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)


def _can_fail(test: ast.expr) -> bool:
    """False for what is true by its form alone, such as `(ok, "why")` or `ok or "why"`."""
    match test:
        case ast.Constant():
            return not test.value
        case ast.Tuple() | ast.List() | ast.Set():
            return all(isinstance(each, ast.Starred) for each in test.elts)
        case ast.Dict():
            return not any(test.keys)
        case ast.JoinedStr() | ast.Lambda() | ast.GeneratorExp():
            return False
        case ast.BoolOp(op=ast.Or()):
            return all(map(_can_fail, test.values))
        case ast.BoolOp():
            return any(map(_can_fail, test.values))
        case ast.IfExp():
            return _can_fail(test.body) or _can_fail(test.orelse)
    return any(isinstance(node, ast.Name) for node in ast.walk(test))
