"""The default limit, as docs/default-limits.md derives it."""
