"""Find the model file that a name or a path stands for."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from rdl_bridge import limits
from rdl_bridge.common import shipped
from rdl_bridge.common.wording import in_a_row
from rdl_bridge.errors import InputError
from rdl_bridge.instance import Instance
from rdl_bridge.problem import features
from rdl_bridge.problem.features.feature import Feature

Language = Literal["GAMS", "AMPL"]
ModelName = str | os.PathLike[str]


class Canonical(NamedTuple):
    """A canonical model supports these `features`, and has a position for each job or each lot."""

    features: Sequence[Feature]
    is_by_job: bool


CANONICAL = {
    "ts2": Canonical((), is_by_job=True),
    "wilson": Canonical((), is_by_job=True),
    "lot": Canonical((), is_by_job=False),
    "line": Canonical(features.OF_A_REAL_LINE, is_by_job=True),
    "orders": Canonical(
        (*features.OF_A_REAL_LINE, features.DUE_TIMES, features.RELEASES), is_by_job=True
    ),
}
DEFAULT = "ts2"
_SUFFIXES: dict[Language, str] = {"GAMS": ".gms", "AMPL": ".mod"}


@dataclass(frozen=True)
class ModelFile:
    """A model file has the `name` that results show: a canonical one, or its path as given."""

    name: str
    path: Path
    language: Language

    @property
    def is_canonical(self) -> bool:
        return self.name in CANONICAL

    def text(self) -> str:
        return read_text(self.path)

    def plain_name(self, taken: Collection[str] = ()) -> str:
        """Return a file name for a copy of the model that is safe to write into model source."""
        name = self.path.name
        is_plain = re.fullmatch(r"[A-Za-z0-9][\w-]*\.(gms|mod)", name, re.ASCII)
        if is_plain and name.lower() not in taken:
            return name
        return "rdl-model" + _SUFFIXES[self.language]


def suited(*instances: Instance) -> list[str]:
    """List the simplest canonical models that support the instances. The first is the default."""
    needed = {feature for instance in instances for feature in features.to_support(instance)}
    able = {name: own.features for name, own in CANONICAL.items() if needed <= set(own.features)}
    if not able:
        listed = in_a_row([feature.name for feature in features.ALL if feature in needed])
        raise InputError(f"no canonical model supports {listed}")
    fewest = min(map(len, able.values()))
    return [name for name, supported in able.items() if len(supported) == fewest]


def language_of(model: ModelName) -> Language | None:
    """Return the language of a user's file, or None for a canonical model, which has both."""
    name = os.fspath(model)
    if name.lower() in CANONICAL:
        return None
    for language, suffix in _SUFFIXES.items():
        if name.lower().endswith(suffix):
            if not os.path.isfile(name):
                raise InputError(f"{name}: there is no such model file")
            limits.check(f"bytes in {name}", os.path.getsize(name), limits.FILE_BYTES)
            return language
    raise InputError(f"unknown model {name!r}: use {', '.join(CANONICAL)}, or a .gms or .mod file")


def find(model: ModelName, language: Language) -> ModelFile:
    name, own = os.fspath(model), language_of(model)
    if own is None:
        folder = shipped.folder("gms" if language == "GAMS" else "ampl")
        return ModelFile(name.lower(), folder / (name.lower() + _SUFFIXES[language]), language)
    if own != language:
        raise InputError(f"{name} is written in {own}, but {language} is needed here")
    return ModelFile(name, Path(name).resolve(), language)


def find_any(model: ModelName) -> ModelFile:
    """Find a user's file in its own language, or a canonical model in GAMS."""
    return find(model, language_of(model) or "GAMS")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as cause:
        raise InputError(f"cannot read {path}: {cause.strerror}") from None


def read_text(path: Path) -> str:
    return decoded(read_bytes(path))


def decoded(content: bytes) -> str:
    """Return a model's text, with plain line breaks."""
    return re.sub(r"\r\n?", "\n", content.decode("utf-8-sig", "replace"))
