"""What is kept of a run for its pictures, in memory that does not grow with its length."""
