"""Named values, with their types and shapes checked."""
