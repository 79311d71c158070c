"""The mutants of a function's source. Each differs from it in one token."""

import ast
import io
import tokenize
from collections import Counter
from dataclasses import dataclass

from ecugen.ecu.loading.copies import BUILT_IN_FILES

VEHICLES = ("m1-sedan", "n1-van")

_PAIRS = [
    *(("<", ">="), (">", "<="), ("==", "!=")),
    *(("+", "-"), ("+=", "-="), ("*", "/")),
    *(("and", "or"), ("min", "max"), ("any", "all"), ("True", "False")),
]
_SWAPS = dict(_PAIRS) | {new: old for old, new in _PAIRS} | {"//": "*", "not": ""}
# These register a function and number its fault codes.
_NO_LOGIC = {"FUNCTION", "FAULTS", "_UNITS", "codes"}


@dataclass(frozen=True)
class Mutant:
    name: str  # has no line number, so that it outlasts edits elsewhere
    module: str
    scope: str
    source: str


def all_mutants():
    modules = [module for module in BUILT_IN_FILES if module not in _NO_LOGIC]
    return [mutant for module in modules for mutant in mutants_of(module, sound_source(module))]


def sound_source(module):
    return BUILT_IN_FILES[module].read_text(encoding="utf-8")


def mutants_of(module, source):
    lines = source.splitlines(keepends=True)
    tree = ast.parse(source)
    logic = [(scope, _span(node, lines)) for scope, node in _logic(tree)]
    types = [_span(n.annotation, lines) for n in ast.walk(tree) if isinstance(n, ast.AnnAssign)]
    tests = [_span(node, lines) for node in ast.walk(tree) if isinstance(node, ast.Compare)]
    seen, previous = Counter(), ""
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        new = _replacement(token, previous != "not" and _within(token, tests))
        scope = next((scope for scope, span in logic if _within(token, [span])), None)
        previous = token.string
        if new is None or scope is None or _within(token, types):
            continue
        (row, first), (_, last) = token.start, token.end
        before, after = lines[row - 1][:first], lines[row - 1][last:]
        shown = f"{before}{{{token.string} => {new}}}{after.partition('  #')[0]}".strip()
        name = f"{module}.{scope}: {shown}" if scope else f"{module}: {shown}"
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        text = "".join([*lines[: row - 1], before, new, after, *lines[row:]])
        yield Mutant(name, module, scope, text)


def _replacement(token, in_comparison):
    if token.type == tokenize.NUMBER:
        number = ast.literal_eval(token.string)
        return repr(2 * number if number else number + 1)
    if token.string == "in" and in_comparison:
        return "not in"
    return _SWAPS.get(token.string)


def _logic(parent):
    """Function bodies, constants and the calibration's defaults, each with its scope's name."""
    for node in parent.body:
        match node:
            case ast.FunctionDef():
                yield from ((node.name, part) for part in [*node.args.defaults, *node.body])
            case ast.ClassDef():
                yield from _logic(node)
            case ast.AnnAssign(value=ast.expr()) if getattr(parent, "name", "") == "Calibration":
                yield parent.name, node.value
            case ast.Assign(targets=[target]):
                name = ast.unparse(target)
                if name.isupper() and name not in _NO_LOGIC:
                    yield "", node.value


def _span(node, lines):
    """In characters, as tokens count. The syntax tree counts bytes."""
    ends = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
    return [(row, len(lines[row - 1].encode()[:column].decode())) for row, column in ends]


def _within(token, spans):
    return any(start <= token.start < end for start, end in spans)
