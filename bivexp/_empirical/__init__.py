"""Estimates of reliability that use no model, and their limits."""
