"""The problem that each family makes of a model: one file a family, and what they share."""
