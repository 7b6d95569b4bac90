"""The laws of large values and of their sums, and their fits."""
