"""The strategy ``continuation``; start in `strategy`."""
