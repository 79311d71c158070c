"""The edition of UN R141 that is judged, and its limits."""

from ecuhil.regulations.edition import Edition

EDITION = Edition("R141", "Tyre pressure monitoring", "00 series", clauses=(), beyond_a_bench=())
