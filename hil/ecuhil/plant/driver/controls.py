"""The driver's buttons and switches, and the trailer's plug."""

from collections.abc import Callable, Collection

from ecugen.errors import InputError, suggestion
from ecuhil.plant.records import record
from ecuhil.plant.sensors.sensing import Reading


@record
class Switches:
    esc_switch: float
    aebs_switch: float
    tpms_reset: float
    indicator: float
    towing: float


_NAMES = ("esc_switch", "aebs_switch", "tpms_reset", "indicator", "towing")
READINGS = {name: Reading([f"switches.{name}"]) for name in _NAMES}


class Controls:
    """Each control has the name of the ECU's input."""

    def __init__(
        self,
        switches: Switches,
        mapped: Collection[str],
        run: Callable[[float], bool],
        changes: Callable[[str, bool], None],  # is told the control, and the state that ends
    ) -> None:
        self._switches, self._mapped, self._run, self._changes = switches, mapped, run, changes

    def set(self, control: str, on: bool) -> None:
        if control not in _NAMES:
            raise InputError(f"There is no control '{control}'. {suggestion(control, _NAMES)}")
        if control not in self._mapped:
            raise InputError(f"The signal map has no input {control}, so the ECU cannot see it.")
        if bool(on) != getattr(self._switches, control):
            self._changes(control, not on)
            setattr(self._switches, control, bool(on))

    def press(self, control: str, seconds: float) -> None:
        """Holds a button for this long, and returns as it lets go."""
        self.set(control, True)
        try:
            self._run(seconds)
        finally:
            self.set(control, False)
