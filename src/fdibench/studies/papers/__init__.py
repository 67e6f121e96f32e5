"""One module a family: its paper's claims, and the exhibits that reports show."""
