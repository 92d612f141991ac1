"""Quantities, and a file for each way to find their confidence limits."""
