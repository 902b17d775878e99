"""Makes what ships fitted. Not installed."""
