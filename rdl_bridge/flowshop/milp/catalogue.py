"""Find the model file that a name or a path stands for."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from rdl_bridge.common import shipped
from rdl_bridge.common.wording import in_a_row
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.files import SUFFIXES, Language, ModelFile

ModelName = str | os.PathLike[str]


class Canonical(NamedTuple):
    """A canonical model supports these `features`, and has a position for each job or each lot."""

    features: Sequence[Feature]
    is_by_job: bool


_OF_THE_LINE_MODEL = (*features.OF_A_REAL_LINE, features.UNDER_WAY)
CANONICAL = {
    "ts2": Canonical((), is_by_job=True),
    "wilson": Canonical((), is_by_job=True),
    "lot": Canonical((), is_by_job=False),
    "line": Canonical(_OF_THE_LINE_MODEL, is_by_job=True),
    "orders": Canonical(
        (*_OF_THE_LINE_MODEL, features.DUE_TIMES, features.RELEASES), is_by_job=True
    ),
}
DEFAULT = "ts2"


def is_canonical(file: ModelFile) -> bool:
    return file.name in CANONICAL


def suited(*instances: Instance) -> list[str]:
    """List the simplest canonical models that support the instances. The first is the default."""
    needed = {feature for instance in instances for feature in features.to_support(instance)}
    able = {
        name: entry.features for name, entry in CANONICAL.items() if needed <= set(entry.features)
    }
    if not able:
        supported = {feature for entry in CANONICAL.values() for feature in entry.features}
        listed = in_a_row([feature.name for feature in needed - supported])
        raise InputError(f"no MILP model takes {listed}. The search does: use --backend search")
    fewest = min(map(len, able.values()))
    return [name for name, supported in able.items() if len(supported) == fewest]


def language_of(model: ModelName) -> Language | None:
    """Return the language of a user's file, or None for a canonical model, which has both."""
    name = os.fspath(model)
    if name.lower() in CANONICAL:
        return None
    if name.lower().endswith((".gms", ".mod", ".ampl")):
        return ModelFile.at(name).language
    raise InputError(f"unknown model {name!r}: use {', '.join(CANONICAL)}, or a .gms or .mod file")


def find(model: ModelName, language: Language) -> ModelFile:
    name, suffix_language = os.fspath(model), language_of(model)
    if suffix_language is None:
        folder = shipped.folder("gms" if language == "GAMS" else "ampl")
        return ModelFile(name.lower(), folder / (name.lower() + SUFFIXES[language]), language)
    if suffix_language != language:
        raise InputError(f"{name} is written in {suffix_language}, but {language} is needed here")
    return ModelFile.at(name)


def find_any(model: ModelName) -> ModelFile:
    """Find a user's file in its own language, or a canonical model in GAMS."""
    return find(model, language_of(model) or "GAMS")
