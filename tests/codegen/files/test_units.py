"""Letter case in units."""

from fractions import Fraction

import pytest

from ecugen.files.units import conversion

SAME = [
    "MPa MPA Mpa mpa",
    "km/h KPH KM/H Km/h",
    "kPa kpa KPA",
    "mbar MBAR mBar",
    "ms MS MSEC",
    "mm MM",
    "m M Meter METERS",
    "m/s M/S MPS Mps",
    "mph MPH Mph MI/H",
    "min Min MIN",
    "Nm NM N*M",
    "Month month",
]


@pytest.mark.parametrize("spellings", SAME)
def test_case_that_changes_no_meaning(spellings):
    usual, *others = spellings.split()
    assert {conversion(other, usual) for other in others} == {(1, 0)}


@pytest.mark.parametrize(("milli", "mega"), [("mPa", "MPa"), ("mPA", "mpa"), ("mN", "MN")])
def test_milli_is_not_mega(milli, mega):
    assert conversion(milli, mega) == (Fraction(1, 10**9), 0)


@pytest.mark.parametrize(
    "pair", ["Ms ms", "Mm mm", "Mm/s mm/s", "Mbar mbar", "MW mW", "mPa/s MPa/s", "kPa/Ms kPa/ms"]
)
def test_a_unit_that_we_lack_is_not_taken_for_its_twin(pair):
    with pytest.raises(ValueError, match="unknown unit"):
        conversion(*pair.split())
