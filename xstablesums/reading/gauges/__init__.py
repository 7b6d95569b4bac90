"""Tables of gauge readings, as delimited text or Excel workbooks. ``opening`` tells the story."""
