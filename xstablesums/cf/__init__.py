"""CF conventions: recognising variables, converting units, and telling sites apart. Internal."""
