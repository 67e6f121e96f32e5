"""Cases, suites, the runner and the papers' claims."""
