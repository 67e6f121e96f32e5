"""The parts that the lpv family's strategies and roles are built from."""
