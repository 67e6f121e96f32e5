"""Models with resonances and input faults, and witnesses against their detectors."""
