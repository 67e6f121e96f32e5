"""Tables, figures and pages, built from stored results without solving anything."""
