"""Signal processing and checks that the judges of any pack can use."""
