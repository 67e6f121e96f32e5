"""Strategies for the filter family."""
