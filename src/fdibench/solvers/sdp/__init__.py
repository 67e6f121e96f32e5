"""Semidefinite programs: models written in CVXPY, one standard form, several back ends."""
