"""Strategies for LPV sensor-fault estimation, one a file, with their inequalities."""
