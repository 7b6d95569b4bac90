"""What is done to rows of rain before any law is fitted."""
