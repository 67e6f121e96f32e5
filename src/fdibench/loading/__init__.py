"""From what a user names to a problem, a design or a model. `problems` shows the steps."""
