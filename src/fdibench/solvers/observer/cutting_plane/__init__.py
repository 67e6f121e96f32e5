"""The strategy ``cutting-plane``; start in `strategy`."""
