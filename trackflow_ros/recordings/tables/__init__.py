"""Tables of positions over time, in and out."""
