"""Strategies, one sub-package a family, and the machinery that they share."""
