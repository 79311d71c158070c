"""Orders for the tyres and their sensors."""

from ecuhil.plant.world import World


class Workshop:
    def __init__(self, world: World) -> None:
        self._world = world
