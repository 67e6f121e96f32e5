"""Problem families: their data, their verification, their generators and scenarios."""
