"""The strategies ``via-FAMILY``; start in `strategy`."""
