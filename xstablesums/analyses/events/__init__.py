"""Events as users give them, made ready for a fit's questions."""
