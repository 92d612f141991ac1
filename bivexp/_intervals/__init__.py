"""A file for each way to find confidence limits."""
