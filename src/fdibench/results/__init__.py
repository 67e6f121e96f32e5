"""The result row, its store, gaps and statistics."""
