"""Users' values and options, read into checked arrays."""
