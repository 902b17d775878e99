"""What the laser model learns from. Read `clips.py` first."""
