"""Users' values, options and sheets, read into checked arrays."""
