"""Strategies for the robust predictor, with its certifier, floor and search space."""
