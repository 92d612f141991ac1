"""Pairs that get repaired: a Markov chain over the states of the two parts."""
