"""Distributions with their parameters set: of the pair, and of one life."""
