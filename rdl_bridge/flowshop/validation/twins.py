"""Pair the GAMS and AMPL files that claim to be one model, and compare their matrices."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from rdl_bridge.flowshop.milp import catalogue, formulation
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.binding.entry import bind_model
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Bind
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.comparing import judging
from rdl_bridge.modelling.comparing.report import DiffReport
from rdl_bridge.modelling.files import Language, ModelFile
from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.options import TIME_LIMIT

_DIFFERENCES_SHOWN = 20
# Both files get the same data, so only rounding may part their numbers.
_TOLERANCE = 1e-12


class Twins:
    """This class builds each file's matrix for one instance, once. `binds` is by model name."""

    def __init__(self, instance: Instance, binds: Mapping[str, Bind]) -> None:
        self._instance, self._binds = instance, binds
        self._matrices: dict[ModelFile, Matrix] = {}

    def binding(self, file: ModelFile) -> Binding:
        return bind_model(file, self._binds.get(file.name))

    def pair_of(self, name: str, pool: Sequence[str]) -> tuple[ModelFile, ModelFile] | None:
        """Find a model's twin in the pool, and return the GAMS file and the AMPL file.

        On the contract, one file name makes twins. Otherwise alike names or equal matrices do.
        """
        file = catalogue.find_any(name)
        other: Language = "AMPL" if file.language == "GAMS" else "GAMS"
        if catalogue.is_canonical(file):
            return file, catalogue.find(name, other)
        in_other = [n for n in pool if catalogue.language_of(n) in (None, other)]
        files = sorted(
            (catalogue.find(n, other) for n in in_other), key=lambda f: catalogue.is_canonical(f)
        )
        twin = next(
            (model_file for model_file in files if self._are_namesakes(model_file, file)), None
        )
        twin = twin or next(
            (model_file for model_file in files if self._are_named_alike(model_file, file)), None
        )
        twin = twin or next((o for o in files if self._report(o, file).verdict == "same"), None)
        if twin is None:
            return None
        return (file, twin) if other == "AMPL" else (twin, file)

    def compared(self, gams: ModelFile, ampl: ModelFile) -> dict[str, Any]:
        """Return the pair's entry for `ValidationReport.matrices`."""
        report = self._report(gams, ampl)
        left, right = report.models
        differences = report.differences
        if report.verdict != "same" and not differences:
            differences = [f"{left} and {right} could not be shown to be the same"]
        listed = differences[:_DIFFERENCES_SHOWN]
        if more := len(differences) - len(listed):
            listed.append(f"and {more:,} more differences between {left} and {right}")
        rows, columns = self._matrix(gams).coefficients.shape
        return {
            "models": [gams.name, ampl.name],
            "rows": rows,
            "columns": columns,
            "differences": listed,
        }

    def _report(self, *files: ModelFile) -> DiffReport:
        sides = [
            judging.Side(
                file.path.name if catalogue.is_canonical(file) else file.name, self._matrix(file)
            )
            for file in files
        ]
        return judging.compare(sides, time.monotonic() + TIME_LIMIT, _TOLERANCE, solves=False)

    def _matrix(self, file: ModelFile) -> Matrix:
        if file not in self._matrices:
            request = MilpRequest.of(self._instance, self.binding(file))
            self._matrices[file] = formulation.build(request).matrix
        return self._matrices[file]

    def _are_namesakes(self, *files: ModelFile) -> bool:
        has_one_stem = len({file.path.stem for file in files}) == 1
        return has_one_stem and all(self.binding(file).keeps_contract for file in files)

    def _are_named_alike(self, *files: ModelFile) -> bool:
        """The variables must have the same names. Of the equations, one may be renamed."""
        first, second = map(self._matrix, files)
        ours, theirs = _families(first.rows), _families(second.rows)
        has_same_variables = _families(first.columns) == _families(second.columns)
        return has_same_variables and len(ours) == len(theirs) and len(ours - theirs) <= 1


def _families(names: Names) -> set[str]:
    return {family.name.lower() for family in names.families}
