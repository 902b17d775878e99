"""Numerical tools that know nothing of tracking, on arrays. Read `compiling` first."""
