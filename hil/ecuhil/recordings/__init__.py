"""What was recorded elsewhere: CAN logs and track runs."""
