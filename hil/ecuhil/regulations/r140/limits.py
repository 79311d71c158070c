"""The edition of UN R140 that is judged, and its limits."""

from ecuhil.regulations.edition import Edition

EDITION = Edition(
    "R140", "Stability control", "00 series, supplement 2", clauses=(), beyond_a_bench=()
)
