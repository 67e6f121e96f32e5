"""Strategies for banks of l1 estimators."""
