"""Units as people write them in DBCs, maps and recordings."""

import math
import re
import unicodedata
from fractions import Fraction

_DEGREE = Fraction(math.pi) / 180
_GRAVITY = Fraction("9.80665")

# Per quantity: spellings, and the size of that unit. Those with "unit_" are Volkswagen's.
# All is in lower case but the M of mega.
_SIZES: dict[str, dict[str, Fraction | int | str]] = {
    "time": {"s sec second seconds unit_secon": 1, "ms msec millisecond milliseconds": "0.001",
             "us μs": "1e-6", "min minute minutes": 60, "h hour hours": 3600},
    "length": {"m meter meters metre metres unit_meter": 1, "cm": "0.01",
               "mm millimeter unit_millimeter": "0.001", "km kilometer": 1000, "in inch": "0.0254",
               "ft": "0.3048"},
    "speed": {"m/s mps m/sec meters/sec unit_meterpersecon": 1, "mm/s": "0.001",
              "km/h kph kmh kmph km/hr unit_kilometerperhour": "5/18", "mph mi/h": "0.44704",
              "ft/s": "0.3048"},
    "acceleration": {"m/s2 mps2 m/s/s m/sec2 unit_meterperseconsquar": 1,
                     "g unit_forceofgravi": _GRAVITY, "ft/s2": "0.3048"},
    "angle": {"rad radian radians": 1, "deg ° degree degrees unit_degreofarc": _DEGREE},
    "angular rate": {"rad/s rad/sec radians/sec radians/second": 1,
                     "deg/s °/s °/sec deg/sec degrees/s degrees/second unit_degreofarcpersecon":
                     _DEGREE, "rpm rev/min": 6 * _DEGREE},
    "force": {"mn": "0.001", "n newton": 1, "dan": 10, "kn": 1000, "Mn": 1_000_000,
              "kgf": _GRAVITY, "lbf": "4.4482216152605"},
    "torque": {"nm n*m unit_newtometer": 1},
    "pressure": {"mpa": "0.001", "pa": 1, "hpa mbar": 100, "kpa kilopascal": 1000,
                 "bar unit_bar": 100_000, "Mpa": 1_000_000, "psi": "6894.757293168"},
    "temperature": {"°c degc c degreesc unit_degrecelsi": 1, "k": 1, "°f degf f": "5/9"},
    "share": {"% percent unit_percent": 1},
}  # fmt: skip
_UNITS = {
    spelling: (quantity, Fraction(size))
    for quantity, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
# What a temperature scale's zero is in °C.
_ZEROS = {"k": Fraction("-273.15")} | dict.fromkeys(("°f", "degf", "f"), Fraction(-160, 9))
# A capital M before a symbol is mega, but not in these words.
_MEGA = re.compile(r"M(?!(?i:in|i|ph|ps)$|(?:S|SEC|M|BAR)$)[^\W\d_]{1,3}")
_WORD = re.compile(r"[^\W\d_]+")


def _plain(unit: str) -> str:
    joined = "".join(unicodedata.normalize("NFKC", unit.replace("º", "°")).split())
    return _WORD.sub(lambda word: _folded(word[0]), joined.replace("^", ""))


def _folded(word: str) -> str:
    """Letter case counts only where it tells milli from mega. Without capitals, mpa is MPa."""
    return "M" + word[1:].casefold() if word == "mpa" or _MEGA.fullmatch(word) else word.casefold()


def conversion(source: str, target: str) -> tuple[Fraction, Fraction]:
    """The gain and offset that turn a value in `source` into one in `target`.

    Raises ValueError with a sentence for the caller to place.
    """
    old, new = _plain(source), _plain(target)
    if old == new:
        return Fraction(1), Fraction(0)
    for written, plain in ((source, old), (target, new)):
        if plain not in _UNITS:
            hint = " (M is mega, and m is milli)" if plain.casefold() in _UNITS else ""
            if not (hint or written.isascii()):
                hint = " (if that looks garbled, its file mixes encodings)"
            raise ValueError(
                f"cannot convert '{source}' to '{target}': unknown unit '{written}'{hint}"
            )
    (old_quantity, old_size), (new_quantity, new_size) = _UNITS[old], _UNITS[new]
    if old_quantity != new_quantity:
        raise ValueError(f"'{source}' is a unit of {old_quantity}, not of {new_quantity}")
    return old_size / new_size, (_ZEROS.get(old, 0) - _ZEROS.get(new, 0)) / new_size
