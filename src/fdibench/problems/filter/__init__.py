"""Robust fault detection and isolation filters that follow a reference model."""
