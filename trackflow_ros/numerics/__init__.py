"""Numerical tools that know nothing of tracking. Arrays come in, and arrays go out.

Read `compiling` and `record_arrays` first: how the loops of every cycle are written.
"""
