"""Smooth fits: each record is summed up in a few numbers, and those are kriged to the sites or to other places."""
