"""UN R141: tyre pressure monitoring."""
