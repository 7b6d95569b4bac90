"""One module for each question that the accessor answers. Internal."""
