"""The strategy ``qmi``; start in `strategy`."""
