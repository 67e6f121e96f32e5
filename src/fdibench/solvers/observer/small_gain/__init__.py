"""The strategy ``small-gain``; start in `strategy`."""
