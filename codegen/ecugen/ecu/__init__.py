"""From a vehicle file to one ECU: its functions, their calibration and their links."""
