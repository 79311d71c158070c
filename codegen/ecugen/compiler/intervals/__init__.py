"""What is known of a value: its range, error, slopes and scaling."""
