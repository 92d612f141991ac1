"""Priors, and the posterior that data make of them."""
