"""The fourth step of loading: a value for each of the family's keys. Start in `order`."""
