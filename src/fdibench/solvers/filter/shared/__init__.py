"""The parts that the filter family's strategies and roles are built from."""
