"""What a result holds, how it is labelled, and how it is written and reopened. Internal."""
