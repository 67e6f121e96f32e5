"""From healthy logs to a model's numbers, or to a monitor that needs no model."""
