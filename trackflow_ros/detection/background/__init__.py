"""What stays where it is, for sensors at rest and in motion. Read `fixed.py` first."""
