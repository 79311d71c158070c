"""What a kind of target is made of."""

from ecuhil.core.ecu import Target, TargetError

__all__ = ["Target", "TargetError"]
