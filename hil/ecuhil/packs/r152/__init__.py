"""UN R152: emergency braking."""
