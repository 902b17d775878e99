"""The records that pass between stages, with errors and settings. Imports no other part.

Read `readings`, `detections` and `tracks`, in the order of the chain.
"""
