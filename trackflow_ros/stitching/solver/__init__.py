"""Graphs of costs in, cheapest disjoint paths out. Nothing here knows of positions.

Read `circulation` first. `cycle_cancelling` solves a whole graph at once, `cover` does so under
tags, and `marginals` says how probable each link is.
"""
