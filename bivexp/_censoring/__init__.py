"""The censoring patterns, and `CensoredPairs`."""
