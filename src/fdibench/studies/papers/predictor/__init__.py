"""The claims and exhibits of the paper on robust prediction with a Popov-Tsypkin multiplier."""
