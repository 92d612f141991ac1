"""What users hold after a fit, with its tables and plots."""
