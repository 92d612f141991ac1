"""The law of five hazards, each a sum of Weibull terms with shapes of their own."""
