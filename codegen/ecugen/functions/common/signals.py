"""The types of signals that several functions share. Signs follow ISO 8855."""

from typing import Annotated

from ecugen.compiler.language import Length, Range

Speed = Annotated[float, Range(0, 100, unit="m/s", resolution=0.005)]
# Front left, front right, rear left, rear right.
WheelSpeeds = Annotated[list[Speed], Length(4)]
Deceleration = Annotated[float, Range(0, 16, unit="m/s2", resolution=0.01)]
YawRate = Annotated[float, Range(-3, 3, unit="rad/s", resolution=0.0002)]
Acceleration = Annotated[float, Range(-20, 20, unit="m/s2", resolution=0.002)]
SteeringAngle = Annotated[float, Range(-900, 900, unit="deg", resolution=0.05)]
Percent = Annotated[float, Range(0, 100, unit="%", resolution=0.25)]
BulbCheck = Annotated[int, Range(500, 10_000, unit="ms")]
