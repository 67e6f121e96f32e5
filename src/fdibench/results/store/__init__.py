"""A run's results folder: written as the cases finish, and read back as a record."""

from fdibench.results.store.folder import Store, read_record

__all__ = ["Store", "read_record"]
