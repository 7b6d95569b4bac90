"""Results as tables: a pandas frame, and its CSV text."""
