"""Loops around the solver: fit, locate, match, optimise, yield."""
