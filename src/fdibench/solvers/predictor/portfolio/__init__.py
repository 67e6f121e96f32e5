"""The strategy ``portfolio``; start in `strategy`."""
