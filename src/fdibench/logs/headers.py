"""What a column's header says: a name, whatever its case and spacing, and perhaps a unit."""

import re
import unicodedata

from fdibench.formats.tables.table import TimeUnit

TIME = "time"
UNITS: dict[TimeUnit, str] = {
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microseconds?",
    "ms": "ms|msecs?|millis|millisecs?|milliseconds?",
    "s": "s|se[ck]s?|seconds?|sekunden",
    "min": "mins?|minutes?|minuten",
    "h": "h|hrs?|hours?|std|stunden",
    "d": "d|days?",
}
_BRACKETS = re.compile(r"(.+?)\s*[(\[{<]([^()\[\]]*)[)\]}>]\s*")
_AFTER_A_MARK = re.compile(r"(.+?)\s*(?:/|,| in )\s*(.+)")


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def time_unit(word: str) -> TimeUnit | None:
    """
    >>> [time_unit(word) for word in ("Sec", "µs", "minutes", "UTC")]
    ['s', 'us', 'min', None]
    """
    return next((unit for unit in UNITS if re.fullmatch(UNITS[unit], plain(word))), None)


def name_and_unit(header: str) -> tuple[str, str]:
    header = unicodedata.normalize("NFKC", header)
    parts = _BRACKETS.fullmatch(header) or _AFTER_A_MARK.fullmatch(header)
    return (parts[1], parts[2]) if parts else (header, "")


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def time_parts(header: str) -> tuple[str, str]:
    """The unit of time may also end the name, as in time_ms and TimeMs, or be all of it."""
    name, unit = name_and_unit(header)
    if unit:
        return name, unit
    words = words_of(name)
    if not words or not time_unit(words[-1]):
        return name, ""
    return " ".join(words[:-1]) or name, words[-1]


def matches(names: list[str], wanted: str, is_exact: bool) -> list[int]:
    if is_exact:
        whole = [k for k, name in enumerate(names) if wanted == name]
        return whole or [k for k, name in enumerate(names) if wanted == name_and_unit(name)[0]]
    forms = [(plain(name), plain(name_and_unit(name)[0])) for name in names]
    return [k for k, form in enumerate(forms) if plain(wanted) in form and plain(wanted)]
