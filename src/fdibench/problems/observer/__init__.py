"""The fault-tolerant observer: one gain L for every pattern of failed sensors."""
