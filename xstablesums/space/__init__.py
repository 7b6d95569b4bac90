"""Where the sites are, and which of them form a region. Internal."""
