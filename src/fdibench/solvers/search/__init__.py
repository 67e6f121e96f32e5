"""Searches that run on any family with a search space."""
