"""The harness: it drives an ECU and judges what it does. These names are for users' tests."""

from ecuhil.bench.bench import Bench
from ecuhil.core.clause import clause
from ecuhil.core.judgement import Judgement, Measurement

__all__ = ["Bench", "Judgement", "Measurement", "clause"]
