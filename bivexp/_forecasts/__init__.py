"""Counts of failures to come, and their prediction limits."""
