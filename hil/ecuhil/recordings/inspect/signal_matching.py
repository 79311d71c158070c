"""Which signals of a DBC may be our inputs, to judge by their names and units."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ecugen.can.database.dbc import DbcMessage, DbcSignal
from ecugen.can.emit.wiring import element_type
from ecugen.compiler.model.datatypes import Array, Flag, Number
from ecugen.ecu.loading.registry import Signal
from ecugen.files.units import conversion

_MOST_GUESSES = 3
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+")
_CORNERS = {
    word: corner
    for corner, words in enumerate(("fl lf vl", "fr rf vr", "rl lr hl olr", "rr hr orr"))
    for word in words.split()
}
_ACCEL, _TYRE = r"acc(el\w*|l)?|a", "t[iy]re|tpms|reifen"
_TRACK = "track|obj(ect)?|target"
# A signal must have a word of each of these groups, in its own name or its message's.
_WORDS = {
    "wheel_speed": ("wheels?|whl|radgeschw\\w*", "speeds?|spd|w|v|vel\\w*|radgeschw\\w*"),
    "yaw_rate": ("yaw(rate)?|gierrate",),
    "lateral_acceleration": ("lat(eral)?|y|querbeschl\\w*", f"{_ACCEL}|querbeschl\\w*"),
    "longitudinal_acceleration": ("long\\w*|x|laengsbeschl\\w*", f"{_ACCEL}|laengsbeschl\\w*"),
    "steering_angle": ("ste(er(ing)?)?|sas|lenkradwinkel", "an(gle)?|lenkradwinkel"),
    "pedal_travel": ("brake|brk", "travel|pos(ition)?|stroke"),
    "pedal_force": ("brake|brk", "pedal", "force"),
    "accelerator": ("accel(erator)?|gas|aped|fahrpedal\\w*", "pedal|pos|accelerator|fahrpedal\\w*"),
    "reverse": ("reverse",),
    "tyre_pressure": (_TYRE, "press(ure)?|druck"),
    "tyre_temperature": (_TYRE, "temp(erature)?"),
    "track_distance": (_TRACK, "dist(ance)?|range"),
    "track_offset": (_TRACK, "lat(eral)?|offset", "dist(ance)?|pos(ition)?|offset"),
    "track_speed": (_TRACK, "speed|vel\\w*"),
    "track_valid": (_TRACK, "valid"),
    "track_new": (_TRACK, "new"),
}
# These words mark a signal as a status, request or limit of a quantity, not its measured value.
_METADATA_WORDS = re.compile(
    r"stat(us|e)?|qf|qbit|vz|fault|diag|err(or)?|r(e)?q(uest)?|cmd|cnt|counter|crc|checksum|cs"
    r"|trlr|trailer|initializing|placrd|placard|desired|limit"
)
_NOT_FOR = {"track_distance": {"lat", "lateral"}, "track_speed": {"lat", "lateral"}}


@dataclass(frozen=True)
class Candidate:
    """A DBC signal without flaws, which a map could use."""

    channel: str
    message: DbcMessage
    signal: DbcSignal

    @property
    def reference(self) -> str:
        return f"{self.message.name}.{self.signal.bits.name}"


@dataclass(frozen=True)
class Guess:
    candidates: Sequence[Candidate]  # one for each element of the input
    unit_fits: bool


def guesses(name: str, declared: Signal, candidates: Sequence[Candidate]) -> list[Guess]:
    """The likeliest first."""
    groups = _WORDS.get(name, name.split("_"))
    named = [candidate for candidate in candidates if _has_words(candidate, name, groups)]
    length = declared.length if isinstance(declared, Array) else 1
    element, found = element_type(declared), []
    for elements in _arrays(named, length):
        signal = elements[0].signal
        if isinstance(element, Number):
            fits = _converts(signal.unit, element.range.unit)
            # A wheel's speed may be given as a rate of turn.
            plausible = fits or not signal.unit or name == "wheel_speed"
            if plausible and signal.bits.length > 4:
                found.append(Guess(elements, fits))
        elif signal.bits.length == 1 or not isinstance(element, Flag):
            found.append(Guess(elements, True))
    found.sort(key=lambda guess: (not guess.unit_fits, len(guess.candidates[0].signal.bits.name)))
    return found[:_MOST_GUESSES]


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name)]


def _has_words(candidate: Candidate, name: str, groups: Sequence[str]) -> bool:
    own = _words(candidate.signal.bits.name)
    every = own + _words(candidate.message.name)
    if not all(any(re.fullmatch(group, word) for word in every) for group in groups):
        return False
    metadata = {word for word in own if _METADATA_WORDS.fullmatch(word)} - set(name.split("_"))
    if metadata or _NOT_FOR.get(name, set()) & set(own):
        return False
    # The signal's own name must match too, unless it only names a corner, as WHEEL_SPEEDS.FL does.
    descriptive = [word for word in own if word not in _CORNERS]
    return not descriptive or any(re.fullmatch(groups[-1], word) for word in descriptive)


def _arrays(candidates: Sequence[Candidate], length: int) -> Iterator[list[Candidate]]:
    """Signals whose names differ only in a corner of the car, or in a number."""
    if length == 1:
        yield from ([candidate] for candidate in candidates)
        return
    families: dict[tuple[str, ...], dict[int, Candidate]] = defaultdict(dict)
    for candidate in candidates:
        words = _words(candidate.reference)
        if length == 4:
            places = {word: _CORNERS[word] for word in words if word in _CORNERS}
        else:
            places = {word: int(word) for word in words if word.isdecimal() and len(word) < 4}
        if len(set(places.values())) == 1:
            family = (candidate.channel, *(word for word in words if word not in places))
            families[family][min(places.values())] = candidate
    for members in families.values():
        if len(members) >= length:
            yield [members[place] for place in sorted(members)[:length]]


def _converts(unit: str, ours: str) -> bool:
    try:
        conversion(unit, ours)
    except ValueError:
        return False
    return True
