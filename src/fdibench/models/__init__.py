"""A plant by its physical parameters and named signals, and the problems that follow from it."""
