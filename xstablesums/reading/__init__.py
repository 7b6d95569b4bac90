"""Files, layouts, dates and seasons. Every form of input ends in one ``Record``. Internal."""
