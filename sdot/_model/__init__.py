"""What a problem is, and what the cells of some weights are."""
