"""A run in; what its pictures need out, in bounded memory. Read `archive` first."""
