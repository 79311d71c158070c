"""The simulated car, its sensors and its driver robot. To the ECU it speaks only CAN."""
