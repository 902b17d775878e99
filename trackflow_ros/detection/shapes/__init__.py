"""Returns to objects: segments, the person model and box fits. Read `segments.py` first."""
