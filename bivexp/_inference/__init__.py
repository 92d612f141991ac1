"""Results of fits: estimates, intervals, information, tables and plots."""
