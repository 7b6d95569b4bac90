"""Maps: the values to show, their colours, the ground under them and the marks on them."""
