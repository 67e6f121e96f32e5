"""Robust H-infinity prediction for a discrete-time plant with real uncertain parameters."""
