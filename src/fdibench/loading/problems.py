"""From a zoo name, a file, a mapping or a system to a problem."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, warn
from fdibench.fields.entries import is_empty
from fdibench.fields.keys import listed
from fdibench.fields.reader import FieldError, Fields
from fdibench.formats.values import Workspace
from fdibench.loading import gathering, leftovers, variables
from fdibench.loading import models as routing
from fdibench.loading.doubts import build_with_what_fits, refuse_lookalikes
from fdibench.loading.draft import Draft
from fdibench.loading.holders import Opened, open_plant
from fdibench.loading.references import Scope
from fdibench.loading.sources import Source, read_source
from fdibench.loading.structs import telling_names
from fdibench.loading.suggestions import Missing, advice
from fdibench.loading.time_base import IS_IT_DISCRETE, looks_discrete, question_on_time
from fdibench.loading.twins import take_twin
from fdibench.loading.vocabulary import (
    keys_of,
    likeliest_family,
    named_family,
    settings_of,
)
from fdibench.options import is_nothing
from fdibench.problems.base import FAMILIES, Problem


def load_problem(
    source: Any, settings: Mapping[str, Any] | None = None, *, reader: type[Fields] = Fields
) -> Problem:
    """Build a problem; ``settings`` are a generator's parameters, or replace fields.

    Suites pass their own ``reader``, to learn which settings the family takes as lists.
    """
    settings = dict(settings or {})
    if isinstance(source, Problem) and not settings:
        return source
    origin = read_source(source, settings)
    if (model := routing.model_values(source, origin.values, settings)) is not None:
        return routing.model_problem(model, settings, origin.label, origin.name, reader)
    reading = _Reading(origin, settings, reader)
    try:
        problem = reading.problem()
    except InputError as error:
        hints = advice(origin, settings, error, lambda s: _Reading(origin, s, reader).problem())
        raise InputError("\n".join([str(error), *reading.guess, *hints])) from None
    for note in [*reading.remarks, *problem.reading_notes]:
        warn(f"{origin.label}: {note}")
    return problem


class _Reading:
    """One attempt to make a problem of a source. It warns of nothing, so it can be a trial."""

    def __init__(self, source: Source, settings: Mapping[str, Any], reader: type[Fields]) -> None:
        self.settings, self.reader = dict(settings), reader
        self.in_workspace = isinstance(source.values, Workspace)
        self.waived = [name for name, value in settings.items() if is_nothing(value)]
        kept = {name: value for name, value in source.values.items() if name not in self.waived}
        # A system's D can be left out like a variable.
        self.removed = [name for name in self.waived if name in source.values or name == "D"]
        self.source = replace(source, values=Workspace(kept) if self.in_workspace else kept)
        self.guess: list[str] = []
        self.remarks: list[str] = []

    def problem(self) -> Problem:
        folders = [Path(), *([self.source.path.parent] if self.source.path else [])]
        scope = Scope(dict(self.source.values), folders)
        plant = open_plant(self.source, self.settings, scope)
        matrices = plant.system.matrices if plant.system else {}
        scope = Scope({**self.source.values, **plant.values, **matrices}, folders)
        draft = Draft(
            self._family(plant.values),
            self.source.label,
            self.reader,
            in_workspace=self.in_workspace,
            is_foreign=self.in_workspace and not plant.values.keys() >= {"family", "name"},
            set_by_name=list(self.settings),
            waived=set(self.waived),
        )
        self._gather(draft, plant, scope)
        problem = self._built(draft)
        if self.in_workspace:
            refuse_lookalikes(draft, problem)
            self.remarks += _account(draft, plant, self.source.values)
        if not self.source.is_trusted:
            loose = scope.variables if draft.is_foreign else {}
            draft.notes += [question_on_time(draft, problem, loose), _on_states(draft, plant)]
        notes = tuple(dict.fromkeys(filter(None, draft.notes)))
        return replace(problem, reading_notes=notes) if notes else problem

    def _family(self, values: Mapping[str, Any]) -> type[Problem]:
        if family := named_family(values, self.settings, self.source.label):
            return family
        names = telling_names(values, keys_of(*FAMILIES.values()), self.in_workspace)
        family = likeliest_family([*names, *self.settings], self.source.label)
        self.guess = [
            f"By its keys this is taken for the {family.family} family; --set family=NAME chooses "
            "another."
        ]
        return family

    def _gather(self, draft: Draft, plant: Opened, scope: Scope) -> None:
        keys = settings_of(draft.family)
        settings = {
            name: value
            for name, value in self.settings.items()
            if name not in self.removed or keys.spelling(name) == name
        }
        references = gathering.take_settings(draft, settings, scope, plant)
        values, lacked = variables.without_companions(draft, plant.values)
        if lacked:
            family = draft.family.family
            self.remarks.append(f"ignored {', '.join(lacked)}, which the {family} family lacks")
        if self.in_workspace:
            variables.take_variables(draft, values)
        else:
            variables.take_fields(draft, values)
            beside_the_file = replace(scope, folders=scope.folders[-1:])
            references |= gathering.take_named_values(draft, beside_the_file)
        draft.spoken_for = {ref.path[0] for ref in references.values() if ref.path and not ref.file}
        gathering.take_system(draft, plant, references)
        gathering.take_feedthroughs(draft, scope, references)
        if self.in_workspace and plant.system is None:
            take_twin(draft)
        leftovers.take_descriptor(draft, beside_a_system=plant.system is not None)
        leftovers.refuse_delays(draft)
        leftovers.account_for_plain_names(draft)
        if is_empty(draft.values.get("name")) or is_nothing(draft.values["name"]):
            draft.put("name", self.source.name)

    def _built(self, draft: Draft) -> Problem:
        strangers = [name for name in draft.unused if name not in draft.spoken_for]
        if strangers and not self.in_workspace:
            raise InputError(f"{draft.label}: {keys_of(draft.family).unknown(str(strangers[0]))}")
        try:
            return build_with_what_fits(draft)
        except FieldError as error:
            if error.key not in draft.values and error.key in draft.family.keys:
                raise Missing(error, draft) from None
            raise InputError("\n".join([str(error), *self._hints(draft, error.key)])) from None

    def _hints(self, draft: Draft, key: str) -> list[str]:
        lacks_time_base = key == draft.state_key and "dt" not in draft.values
        if lacks_time_base and looks_discrete(draft.values.get(key)):
            return [IS_IT_DISCRETE[0].upper() + IS_IT_DISCRETE[1:] + "."]
        name = draft.origins.get(key, "")
        if self.in_workspace and name in self.source.values and key not in draft.settled:
            return [f"If the variable {name} is something else, --set {name}=none leaves it out."]
        return []


def _account(draft: Draft, plant: Opened, variables: Mapping[str, Any]) -> list[str]:
    """Say which variables of a workspace were used, unless all were, each for its own key."""
    keys = sorted(draft.origins, key=settings_of(draft.family).names.index)
    used = [key if draft.origins[key] == key else f"{draft.origins[key]} as {key}" for key in keys]
    sources = {name.partition(".")[0] for name in [plant.holder, *draft.origins.values()]}
    displaced = [name for name in variables if name not in plant.values]
    ignored = [
        name for name in [*draft.unused, *displaced] if name not in sources | draft.spoken_for
    ]
    # Those that are nearest to being keys come first.
    ignored.sort(key=lambda name: not keys_of(draft.family).find(name))
    if not ignored and used == keys:
        return []
    within = f"from {plant.holder} " if plant.holder and plant.system is None else ""
    rest = f"; ignored the variables {listed(ignored)}" if ignored else ""
    return [f"{within}used {', '.join(used)}{rest}"]


def _on_states(draft: Draft, plant: Opened) -> str:
    """A matrix of the user's own cannot know the states that a transfer function is given."""
    if plant.system is None or plant.system.ratios is None:
        return ""
    fields = draft.fields()
    draft.build(fields)
    from_system = re.compile(rf"({re.escape(plant.holder)}\.)?[ABC]\b|eye\(")
    own = [key for key in fields.on_states if not from_system.match(draft.origins.get(key, ""))]
    if not own:
        return ""
    return (
        f"{' and '.join(own)} must be written for the states of this transfer function's "
        "realisation, which 'fdibench export' shows; Cz=C and Bd=B hold in any"
    )
