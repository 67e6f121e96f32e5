"""The variables of a workspace that stand for no key, beside a problem, a model or a design.

They are passed over with a note, unless one looks meant: then we ask.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fdibench.errors import InputError
from fdibench.fields.keys import LONG_KEY, listed, nearest
from fdibench.fields.systems import DELAY, WITHOUT_DELAY, has_entries


@dataclass(frozen=True)
class Strays:
    source: str
    variables: Mapping[str, Any]
    takes_settings: bool = False
    """Whether ``--set`` can rename one or leave it out. If not, the file has to change."""

    def refuse_delays(self) -> None:
        for name, value in self.variables.items():
            if DELAY.fullmatch(str(name)) and has_entries(value):
                raise self.refusal(
                    name, f"{name}: found a delay, which no family describes; {WITHOUT_DELAY}"
                )

    def refuse_misspelt(self, missing: Collection[str], likeness: float = 0.8) -> None:
        """Refuse a name that is nearly one of the keys that the file lacks."""
        for name in self.variables:
            if len(name) > 1 and (alike := nearest(name, missing, likeness)):
                raise self.meant_for(name, alike)

    def meant_for(self, name: str, keys: list[str]) -> InputError:
        mend = f"--set {keys[0]}={name}" if self.takes_settings else "rename it"
        alike = " or ".join(map(repr, keys))
        return self.refusal(name, f"unknown key {name!r}; did you mean {alike}? Then {mend}")

    def refusal(self, name: str, complaint: str) -> InputError:
        mend = f"--set {name}=none" if self.takes_settings else "save the file without it"
        return InputError(f"{self.source}: {complaint}. If it is something else, {mend}")


def long_keys(keys: Iterable[str]) -> list[str]:
    """Return the keys that a variable does not resemble by chance."""
    return [key for key in keys if len(key) >= LONG_KEY]


def account(used: Collection[str], ignored: Collection[str]) -> str:
    rest = f"; ignored the variables {listed(ignored)}" if ignored else ""
    return f"used {', '.join(used) or 'none'}{rest}"
