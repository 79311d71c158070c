"""The edition of UN R152 that is judged, and its limits."""

from ecuhil.regulations.edition import Edition

EDITION = Edition(
    "R152", "Emergency braking", "01 series, supplement 1", clauses=(), beyond_a_bench=()
)
