"""The paper on l1 estimator banks: its claims, and the comparisons that reports show."""
