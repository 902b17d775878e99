"""Numerical tools that know nothing of tracking. Arrays come in, and arrays go out."""
