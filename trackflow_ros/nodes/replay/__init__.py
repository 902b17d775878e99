"""A bag in, played through the chain; a result folder out. Read `node` first."""
