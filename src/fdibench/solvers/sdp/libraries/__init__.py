"""Other people's solvers, one a file. Each is called directly, on one thread."""
