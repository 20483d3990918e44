"""Map the solutions of a nonlinear boundary-value problem across its parameters."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Names load on first use, so that the command line starts without NumPy or Dask.
_HOMES = {
    "Atlas": "analysis.atlas",
    "ContdeflError": "errors",
    "InputError": "errors",
    "Mode": "search.mode",
    "Problem": "problem.problem",
    "RunError": "errors",
    "Solution": "search.solution",
    "Solutions": "search.solution",
    "StoreError": "errors",
    "find_roots": "roots.find",
    "load_problem": "problem.files",
    "open_atlas": "analysis.atlas",
    "plot": "views.plot",
    "report": "views.report.write",
    "solve": "scheduling.solve",
    "sweep": "scheduling.sweep",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'contdefl' has no attribute {name!r}")
    return getattr(import_module(f"contdefl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
