"""What to try next. `rule.py` is TS-RSR, and the rest gives it candidates and models."""
