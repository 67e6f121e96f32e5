"""What may supply a key, from the strongest claim to the weakest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fdibench.fields.entries import is_empty
from fdibench.fields.reader import Fields
from fdibench.loading.locating import Located
from fdibench.loading.matching.descriptor import take_descriptor
from fdibench.loading.matching.draft import Draft
from fdibench.loading.matching.feedthroughs import account_for_plain_names, take_feedthroughs
from fdibench.loading.matching.settings import take_named_values, take_settings
from fdibench.loading.matching.systems import take_from_original, take_system
from fdibench.loading.matching.variables import take_fields, take_variables, without_companions
from fdibench.loading.references import Scope
from fdibench.loading.sources import Source
from fdibench.loading.strays import Strays
from fdibench.loading.vocabulary import settings_of
from fdibench.options import is_nothing
from fdibench.problems.base import Problem


def draft_of(
    source: Source,
    plant: Located,
    family: type[Problem],
    settings: Mapping[str, Any],
    reader: type[Fields],
) -> Draft:
    matrices = plant.system.matrices if plant.system else {}
    scope = Scope({**source.values, **plant.values, **matrices}, source.folders)
    draft = Draft(
        family,
        source.label,
        reader,
        scope,
        in_workspace=source.is_workspace,
        is_foreign=source.is_workspace and not plant.values.keys() >= {"family", "name"},
        set_by_name=list(settings),
        waived={*source.waived},
    )

    references = take_settings(draft, _for_keys(settings, source, family), scope, plant)
    values = without_companions(draft, plant.values)
    if source.is_workspace:
        take_variables(draft, values)
    else:
        take_fields(draft, values)
        references |= take_named_values(draft, replace(scope, folders=scope.folders[-1:]))
    draft.spoken_for = {ref.path[0] for ref in references.values() if ref.path and not ref.file}
    take_system(draft, plant, references)
    take_feedthroughs(draft, scope, references)
    if source.is_workspace and plant.system is None:
        take_from_original(draft)
    take_descriptor(draft, beside_a_system=plant.system is not None)
    Strays(source.label, draft.unused, takes_settings=True).refuse_delays()
    account_for_plain_names(draft)
    if is_empty(draft.values.get("name")) or is_nothing(draft.values["name"]):
        draft.put("name", source.name)
    return draft


def _for_keys(settings: Mapping[str, Any], source: Source, family: type[Problem]) -> dict[str, Any]:
    """Leave out a setting of none whose work is done, since it named a variable and no key."""
    keys = settings_of(family)
    # A system's D can be left out like a variable.
    done = {*source.removed, *({"D"} & {*source.waived})}
    return {
        name: value
        for name, value in settings.items()
        if name not in done or keys.spelling(name) == name
    }
