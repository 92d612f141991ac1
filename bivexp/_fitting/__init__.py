"""The likelihood and its maximisation, for a batch of samples at a time."""
