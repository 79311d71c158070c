"""What a test can ask of the plant. Each command changes its state between two ticks."""
