"""UN R140: stability control."""
