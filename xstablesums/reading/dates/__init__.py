"""The time axis: its dates, step and bounds, and the seasons that are picked from it."""
