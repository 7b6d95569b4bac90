"""The estimators, on plain arrays of sites by time steps. Internal."""
