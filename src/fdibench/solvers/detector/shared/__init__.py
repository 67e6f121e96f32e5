"""The parts that the detector family's strategies and roles are built from."""
