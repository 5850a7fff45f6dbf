"""What users do: log a run, read archives, reduce them, and report."""

import importlib
from typing import TYPE_CHECKING, Any

from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.acquisition.logger import LoggedRun, log_run
    from pipeline.acquisition.simulation import Simulation
    from pipeline.fitting.comparison_plots import plot_predictions
    from pipeline.fitting.correlation_file import load_correlation
    from pipeline.fitting.correlation_plots import plot_correlation
    from pipeline.fitting.specimen_plots import plot_fit, plot_residuals
    from pipeline.reading.logs import Log, join_logs, read_log
    from pipeline.reading.points import read_points
    from pipeline.reduction.reduce import Reduction, reduce_log
    from pipeline.results.plots import plot_points, plot_timeline

__all__ = [
    "Log",
    "LoggedRun",
    "Reduction",
    "Simulation",
    "__version__",
    "join_logs",
    "load_correlation",
    "log_run",
    "plot_correlation",
    "plot_fit",
    "plot_points",
    "plot_predictions",
    "plot_residuals",
    "plot_timeline",
    "read_log",
    "read_points",
    "reduce_log",
]

# `boiloff --help` imports this package, and must not wait for pandas.
_NAMES = {
    "acquisition.logger": ("LoggedRun", "log_run"),
    "acquisition.simulation": ("Simulation",),
    "fitting.comparison_plots": ("plot_predictions",),
    "fitting.correlation_file": ("load_correlation",),
    "fitting.correlation_plots": ("plot_correlation",),
    "fitting.specimen_plots": ("plot_fit", "plot_residuals"),
    "reading.logs": ("Log", "join_logs", "read_log"),
    "reading.points": ("read_points",),
    "reduction.reduce": ("Reduction", "reduce_log"),
    "results.plots": ("plot_points", "plot_timeline"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(importlib.import_module(f"pipeline.{module}"), name)
    raise AttributeError(f"module 'pipeline' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
