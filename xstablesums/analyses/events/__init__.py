"""Questions about events: a storm's series, its attribution, and rain at several sites at once."""
