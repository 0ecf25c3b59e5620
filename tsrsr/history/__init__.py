"""What is known: observations, pending points and learning curves."""
