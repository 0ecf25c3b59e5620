"""Compares our regret with the kept runs of a baseline, on paired seeds."""
