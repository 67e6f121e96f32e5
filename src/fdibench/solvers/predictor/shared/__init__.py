"""The parts that the predictor family's strategies and roles are built from."""
