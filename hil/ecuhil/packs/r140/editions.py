"""The editions of UN R140."""

from ecuhil.core.rules.edition import Clause, Edition

SERIES_00 = Edition(
    regulation="R140",
    subject="Stability control",
    key="00",
    name="UN R140, 00 series, supplement 2",
    clauses=(
        Clause("2.7", "Limits oversteer and understeer, by braking and by engine torque"),
        Clause("5.6.1", "The warning signal shows the status after power-on", shown_by="9.2"),
        Clause("6.1", "Brakes each of the four wheels separately"),
        Clause("6.2", "Works at all speeds, accelerating, coasting and braking"),
        Clause("6.3", "Works while the ABS does"),
        Clause("7.1", "Yaw rate 1.0 s after the steer"),
        Clause("7.2", "Yaw rate 1.75 s after the steer"),
        Clause("7.3", "Lateral displacement"),
        Clause("7.4", "Malfunction lamp"),
        Clause("7.5", "Each ignition cycle restores the default mode"),
        Clause("7.6", "ESC Off lamp"),
        Clause("9.2", "Bulb check", tests=("7.4", "7.6")),
        Clause("9.3", "Check of the ESC Off control", tests=("7.5", "7.6")),
        Clause("9.6", "Slowly increasing steer, for the angle A"),
        Clause("9.8", "Both lamps are out before a run"),
        Clause("9.9", "Sine with dwell", tests=("7.1", "7.2", "7.3")),
        Clause("9.10", "Detection of a malfunction", tests=("7.4",)),
        Clause("9.11", "The recording allows the prescribed processing"),
        Clause("Annex 5", "Results with ESC on and off"),
    ),
    beyond_a_bench=(
        Clause("2.7.3, 7.7", "Estimation of side slip, and the system's documentation"),
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.2, 5.3", "Resistance to vibration, corrosion and ageing"),
        Clause("5.4", "Electromagnetic compatibility"),
        Clause("5.5", "Safety assessment of the electronic control system"),
        Clause("5.6.2", "Protection of the warning signal against tampering"),
        Clause("7.4.1.1, 7.5.2, 7.5.3, 7.6.2.1", "Symbols, colours and controls to UN R121"),
        Clause("7.5.1.1, 7.5.1.2", "Locked four-wheel-drive modes"),
        Clause("8, 9.1", "Weather, track, tyres and equipment of a real test"),
        Clause("9.4, 9.5, 9.7", "Conditioning of brakes and tyres"),
        Clause("10 to 14", "Modification, conformity of production and administration"),
        Clause("Annexes 3, 4", "Validation of the simulation against the real vehicle"),
    ),
)

EDITIONS = (SERIES_00,)
