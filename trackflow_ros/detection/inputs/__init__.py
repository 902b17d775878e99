"""Scans, clouds and boxes in one form, placed in the tracking frame. Read `sweep.py` first."""
