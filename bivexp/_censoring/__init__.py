"""The censoring patterns: what each records of a pair, and what it can have recorded."""
