"""What `verify` found, and how it says so."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

_WIDTH, _MOST_NAMED = 100, 50
# What a damaged or forged file can make its reader raise.
DAMAGE = (
    OSError,
    ValueError,
    ArithmeticError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
)


@dataclass
class Verification:
    files: int = 0
    intact: bool = False  # the files are those of the manifest, and that is the one that was signed
    altered: bool = False  # some file is not that of the manifest
    is_same_writer: bool = False  # this very code wrote the folder, by its own account
    is_report_unchecked: bool = False
    signer: str | None = None  # a sentence
    differences: list[str] = field(default_factory=list)  # any one of them refuses the folder
    judged_again: int = 0
    # Ids of tests, by what a revised judge finds otherwise in them.
    revised: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    # Ids of tests, by the reason why they cannot be wholly confirmed.
    as_stored: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    lacking: list[str] = field(default_factory=list)  # tests that apply, and are not in the folder
    not_assessed: list[str] = field(default_factory=list)
    known: set[str] = field(default_factory=set)  # all ids, of the folder and of the plans
    notes: list[str] = field(default_factory=list)
    verdict: str = ""
    tests: list[str] = field(default_factory=list)
    unconfirmed: set[str] = field(default_factory=set)  # beyond those that are listed as such

    @property
    def confirmed(self) -> list[str]:
        others = self.unconfirmed.union(self.not_assessed, *self.as_stored.values())
        return [id for id in self.tests if id not in others]

    @property
    def partial(self) -> bool:
        return bool(self.lacking or self.not_assessed)


def verification_lines(found: Verification) -> Iterator[str]:
    if not found.intact:
        heading = "Files: not intact." if found.altered else "Signature: not accepted."
        yield from (heading, *_indented(found.differences), "NOT VERIFIED")
        return
    signed = found.signer or "It is not signed."
    yield f"Files: intact. All {found.files} match the manifest. {signed}"
    if found.differences:
        yield from ("Verdicts: not confirmed.", *_indented(found.differences))
    else:
        word = "confirmed only in part" if found.as_stored else "confirmed"
        checks = "check was" if found.judged_again == 1 else "checks were"
        word = word if found.confirmed else "none confirmed"
        yield f"Verdicts: {word}. {found.judged_again} {checks} judged again."
    if found.revised:
        yield "Judges: revised since this run, or their limits. These differ:"
        for change, ids in found.revised.items():
            yield from (*_indented([change]), *_listed(_grouped(ids, found.known), 4))
    elif not found.differences:
        yield "Judges: no revision has changed a value."
    if found.differences:
        yield "NOT VERIFIED"
        return
    if found.as_stored:
        yield "What cannot be judged again, and stands as stored:"
    for reason, ids in found.as_stored.items():
        yield from (*_indented([f"{reason}:"]), *_listed(ids, 4))
    for words, ids in (("It lacks", found.lacking), ("It did not assess", found.not_assessed)):
        if ids:
            yield f"The run is partial. {words} {len(ids)} of the tests that apply:"
            yield from _listed(_grouped(ids, found.known) if ids[_MOST_NAMED:] else ids, 2)
    yield from found.notes
    yield _conclusion(found)


def _conclusion(found: Verification) -> str:
    confirmed, tests = len(found.confirmed), len(found.tests)
    is_doubtful = bool(found.as_stored) and found.verdict == "pass"
    is_whole = not (found.partial or found.as_stored or found.is_report_unchecked)
    return (
        f"VERIFIED{'' if is_whole and confirmed == tests else ' IN PART'}: "
        f"{confirmed} of {tests} test{'s' * (tests != 1)} confirmed. "
        f"The run's {'stored, unconfirmed ' * is_doubtful}verdict is {found.verdict}"
        f"{', a partial run' * found.partial}."
        f"{' report.html was not checked.' * found.is_report_unchecked}"
    )


def _indented(lines: Iterable[str], depth: int = 2) -> Iterator[str]:
    """A folder's own text must not start a line, or steer the terminal."""
    for line in dict.fromkeys(lines):
        yield " " * depth + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def _listed(ids: Iterable[str], depth: int) -> Iterator[str]:
    names = ", ".join(sorted(set(ids)))
    lines = textwrap.wrap(names, _WIDTH - depth, break_long_words=False, break_on_hyphens=False)
    return _indented(lines, depth)


def _grouped(ids: Collection[str], known: Collection[str]) -> Iterator[str]:
    """Where they are all the known tests below some name, that name stands for them."""
    spoilt = {parent for id in set(known) - set(ids) for parent in _parents(id)}
    groups = defaultdict(list)
    for id in dict.fromkeys(ids):
        groups[next((name for name in _parents(id) if name not in spoilt), id)].append(id)
    for name, members in groups.items():
        yield f"{name}/*({len(members)})" if members[1:] else members[0]


def _parents(id: str) -> list[str]:
    """The widest first. A user's tests have nothing in common but `extra`, so that is none."""
    parts = id.split("/")
    return ["/".join(parts[:n]) for n in range(1 + (parts[0] == "extra"), len(parts))]
