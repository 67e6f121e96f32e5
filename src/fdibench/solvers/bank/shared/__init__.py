"""The parts that the bank family's strategies and roles are built from."""
