"""Likelihood surfaces, the search for their maximum, and why there may be none."""
