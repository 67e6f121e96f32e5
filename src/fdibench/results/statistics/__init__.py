"""What the table says as a whole: rankings, profiles, growth and convergence."""
