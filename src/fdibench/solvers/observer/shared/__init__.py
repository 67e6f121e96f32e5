"""The parts that the observer family's strategies and roles are built from."""
