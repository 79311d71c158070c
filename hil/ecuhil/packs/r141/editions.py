"""The editions of UN R141."""

from ecuhil.core.rules.edition import Clause, Edition

SERIES_00 = Edition(
    regulation="R141",
    subject="Tyre pressure monitoring",
    key="00",
    name="UN R141, 00 series",
    clauses=(
        Clause("5.1.3", "Works from 40 km/h up to the design speed"),
        Clause("5.2", "Puncture: warning within 10 min of driving"),
        Clause("5.3", "Diffusion: warning within 60 min of driving"),
        Clause("5.4", "Malfunction: signalled within 10 min"),
        Clause("5.5.2", "Bulb check at ignition on"),
        Clause("5.5.4", "A shared lamp flashes, then stays on, for a malfunction"),
        Clause("5.5.5", "The lamp may flash to acknowledge a reset"),
        Clause("Annex 1, 10", "Times to warning, as mm:ss"),
        Clause("Annex 3, 1", "Ambient temperature, speed range and driving time"),
        Clause("Annex 3, 2.1", "Cold soak, and inflation to P_rec"),
        Clause("Annex 3, 2.4", "Learning phase, and P_warm"),
        Clause("Annex 3, 2.5", "Deflation to P_test"),
        Clause(
            "Annex 3, 2.6",
            "Detection drive, with the diffusion test's stop",
            tests=("5.1.3", "5.2", "5.3"),
        ),
        Clause("Annex 3, 2.7", "The warning returns after 5 min off"),
        Clause("Annex 3, 2.8", "The warning ends after inflation and reset"),
        Clause("Annex 3, 3.5", "The malfunction signal returns after 5 min off"),
        Clause("Annex 3, 3.6", "The malfunction signal ends after repair"),
    ),
    beyond_a_bench=(
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.1.1", "The range of roads and weather met in service"),
        Clause("5.1.2", "Electromagnetic compatibility"),
        Clause("5.5.1, 5.5.3", "The warning's symbol, colour and visibility"),
        Clause("6", "Owner's manual"),
        Clause("7 and later", "Modification, conformity of production and administration"),
        Clause("Annex 3, 1.2, 1.3, 1.5", "Road surface, radio interference, accuracy of gauges"),
    ),
)

EDITIONS = (SERIES_00,)
