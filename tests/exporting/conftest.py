import time
import warnings

import glpk_oracle
import pytest

import rdl_bridge as rdl
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.comparing.judging import Side, compare
from rdl_bridge.modelling.opening import opened


class Port:
    """A GAMS program and its translation. `notes` has what the export said."""

    def __init__(self, folder, text, **options):
        folder.mkdir()
        self.source = folder / "m.gms"
        self.source.write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            paths = rdl.Model(self.source).export(folder / "out", to="ampl", **options)
        self.notes = [str(warning.message) for warning in said]
        self.mod, self.dat, self.run = paths
        self.model, self.data = (file.read_text(encoding="utf-8") for file in paths[:2])

    def takes_the_data_of(self, other):
        """Say whether this model with the other's data is the other's source, also to GLPK."""
        wanted = Side("GAMS", opened(other.source).matrix(Allowance()))
        matrices = [
            opened(self.mod, other.dat).matrix(Allowance()),
            glpk_oracle.translate(self.model, other.data.removesuffix("end;\n")),
        ]
        return all(
            compare([wanted, Side("AMPL", built)], time.monotonic() + 60, solves=False).verdict
            == "same"
            for built in matrices
        )


@pytest.fixture
def port(tmp_path):
    def ported(text, **options):
        return Port(tmp_path / f"port{len(list(tmp_path.iterdir()))}", text, **options)

    return ported
