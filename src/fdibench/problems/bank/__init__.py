"""Banks of l1 estimators: one estimator, projection and threshold a fault."""
