"""Schedule a flow shop with lots, by GAMS and AMPL models or by an exact search.

The names in `__all__` are the public interface. Every module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Loaded on first use, so that importing the package costs nothing and starts nothing.
_HOMES = {
    "errors": "BackendUnavailableError InputError InputWarning ModelError RdlError SolveError",
    "instance": "Instance",
    "result": "Progress Result",
    "solving.entry": "evaluate solve",
    "backends.gams.gamspy_route": "to_gamspy",
    "reading.files": "read",
    "writing.files": "write",
    "variants.running": "run",
    "variants.run_result": "RunResult",
    "solving.exporting": "export",
    "generating": "generate",
    "validation.cross": "ValidationReport validate",
    "validation.audit.entry": "assert_correct audit",
    "validation.findings": "AuditReport",
    "validation.strength": "compare",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

if TYPE_CHECKING:
    from rdl_bridge.backends.gams.gamspy_route import to_gamspy as to_gamspy
    from rdl_bridge.errors import BackendUnavailableError as BackendUnavailableError
    from rdl_bridge.errors import InputError as InputError
    from rdl_bridge.errors import InputWarning as InputWarning
    from rdl_bridge.errors import ModelError as ModelError
    from rdl_bridge.errors import RdlError as RdlError
    from rdl_bridge.errors import SolveError as SolveError
    from rdl_bridge.generating import generate as generate
    from rdl_bridge.instance import Instance as Instance
    from rdl_bridge.reading.files import read as read
    from rdl_bridge.result import Progress as Progress
    from rdl_bridge.result import Result as Result
    from rdl_bridge.solving.entry import evaluate as evaluate
    from rdl_bridge.solving.entry import solve as solve
    from rdl_bridge.solving.exporting import export as export
    from rdl_bridge.validation.audit.entry import assert_correct as assert_correct
    from rdl_bridge.validation.audit.entry import audit as audit
    from rdl_bridge.validation.cross import ValidationReport as ValidationReport
    from rdl_bridge.validation.cross import validate as validate
    from rdl_bridge.validation.findings import AuditReport as AuditReport
    from rdl_bridge.validation.strength import compare as compare
    from rdl_bridge.variants.run_result import RunResult as RunResult
    from rdl_bridge.variants.running import run as run
    from rdl_bridge.writing.files import write as write
else:
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
