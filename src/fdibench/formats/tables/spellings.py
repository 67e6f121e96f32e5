"""Labels whose letter case changes within a log, as when a logger is restarted."""

from collections.abc import Iterable


def spellings(labels: Iterable[str]) -> dict[str, str]:
    """Map each label to the last spelling of it. Two that are in use side by side stay apart.

    >>> spellings(["U", "t", "T", "u", "t", "T"])
    {'U': 'u', 't': 't', 'T': 'T', 'u': 'u'}
    """
    first: dict[str, int] = {}
    last: dict[str, int] = {}
    for place, label in enumerate(labels):
        first.setdefault(label, place)
        last[label] = place
    alike: dict[str, list[str]] = {}
    for label in first:
        alike.setdefault(label.casefold(), []).append(label)
    latest = {label: alike[label.casefold()][-1] for label in first}
    return {
        label: other if last[label] < first[other] else label for label, other in latest.items()
    }
