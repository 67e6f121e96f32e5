"""The names of a plant's signals. They are labels, so they do not change its fingerprint."""

from collections.abc import Mapping

from fdibench.fields.reader import Fields

NAME_KEYS = ("input_names", "sensor_names", "state_names", "output_names")

Names = Mapping[str, tuple[str, ...]]


def read_names(fields: Fields, key: str, count: int | None = None) -> tuple[str, ...]:
    names = tuple(fields.value(key, list[str], []))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise fields.error(key, f"found {twice!r} twice, expected a name of its own for each")
    if names and count is not None and len(names) != count:
        raise fields.error(key, f"found {len(names)} names, expected {count}")
    return names


def all_names(fields: Fields, sizes: Mapping[str, int]) -> Names:
    counts = {
        "input_names": sizes.get("nu", fields.sizes.get("nu")),
        "sensor_names": sizes.get("ny"),
        "state_names": sizes.get("n"),
        "output_names": sizes.get("nz", sizes.get("nf")) if "nr" not in fields.sizes else None,
    }
    return {key: names for key in NAME_KEYS if (names := read_names(fields, key, counts[key]))}
