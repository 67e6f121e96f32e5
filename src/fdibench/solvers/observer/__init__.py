"""Strategies for the fault-tolerant observer."""
