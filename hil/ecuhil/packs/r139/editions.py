"""The editions of UN R139."""

from ecuhil.core.rules.edition import Clause, Edition

SERIES_00 = Edition(
    regulation="R139",
    subject="Brake assist",
    key="00",
    name="UN R139, 00 series, supplement 2",
    clauses=(
        Clause("5.6.1", "The warning signal shows the status after power-on"),
        Clause("6.1", "Category A reduces the force needed for full ABS cycling", shown_by="8.3"),
        Clause("6.2", "Category B brakes fully after a fast application", shown_by="9.3"),
        Clause("7.1", "The measured variables agree with each other"),
        Clause("7.2.3", "Sampling rate"),
        Clause("7.3.2", "Dry surface with good adhesion"),
        Clause("7.4.1", "Test speed, in a straight line"),
        Clause("7.4.2", "Brake temperature"),
        Clause("8.2", "Category A: activation at the declared threshold", shown_by="8.3"),
        Clause("8.2.5", "Category A: conditions of the line-pressure option"),
        Clause("8.3", "Category A: reduction in pedal force"),
        Clause("9.2", "Category B: activation at the declared pedal input", shown_by="9.3"),
        Clause("9.3", "Category B: mean deceleration"),
        Clause("Annex 3", "Reference test for F_ABS and a_ABS (8.1, 9.1)"),
    ),
    beyond_a_bench=(
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.1", "ABS that meets UN R13-H"),
        Clause("5.2", "Resistance to vibration"),
        Clause("5.3", "Resistance to corrosion and ageing"),
        Clause("5.4", "Electromagnetic compatibility"),
        Clause("5.5", "Safety assessment of the electronic control system"),
        Clause("5.6.2", "Protection of the warning signal against tampering"),
        Clause("7.2.1, 7.2.2, Annex 4", "Accuracy of the measuring equipment"),
        Clause("7.3.1", "Loading of the test vehicle"),
        Clause("10 to 14", "Modification, conformity of production and administration"),
    ),
)

EDITIONS = (SERIES_00,)
