"""What the ECU serves to a tester on the bus."""
