"""Graphs of costs in, cheapest disjoint paths out. Nothing here knows of positions.

Read `online` first; `batch` solves a whole graph at once, and `cover` does so under tags.
"""
