"""Long tables as people keep them, read in blocks. `opening` chooses the reader."""
