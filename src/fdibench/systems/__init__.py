"""State-space numerics that know nothing of any problem family."""
