"""The harness: it drives an ECU and judges what it does. These names are for users' tests."""

from ecuhil.bench import Bench
from ecuhil.judgement import Judgement, Measurement
from ecuhil.marks import clause

__all__ = ["Bench", "Judgement", "Measurement", "clause"]
