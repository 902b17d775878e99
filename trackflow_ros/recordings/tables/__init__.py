"""Text files and topics, to tables of positions over time and back. Read `reader` first."""
