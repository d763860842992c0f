"""Pictures of a run, as Matplotlib figures, as an HTML page, and as routes for other programs.

The functions also take a result from `sid.load`. None needs a display or changes Matplotlib's
settings. Matplotlib is imported on first use, so a model can name `Map` at no cost.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sid.core.pictures import Bars, Gantt, Map

if TYPE_CHECKING:
    from sid.report.charts import plot
    from sid.report.page import fragment, write
    from sid.report.pictures import draw
    from sid.report.routes import export_routes

__all__ = ["Bars", "Gantt", "Map", "draw", "export_routes", "fragment", "plot", "write"]

_HOMES = {
    "draw": "pictures",
    "export_routes": "routes",
    "fragment": "page",
    "plot": "charts",
    "write": "page",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"sid.report.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'sid.report' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
