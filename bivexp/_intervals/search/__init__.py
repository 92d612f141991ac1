"""The search for the extreme of an estimand over a likelihood region."""
