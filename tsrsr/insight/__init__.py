"""What the model says of a run: its best setting, what matters, and how far to trust it."""
