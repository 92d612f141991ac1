"""Simulation, model comparison and tests of hypotheses."""
