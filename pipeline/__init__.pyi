# The public names. Each is imported when it is first used.
from .acquisition.simulation import Simulation
from .commands.log import LoggedRun, log_run
from .commands.size.job import size_insulation
from .commands.size.result import SizedInsulation
from .commands.study.job import run_study
from .commands.study.result import Study
from .figures.correlation import plot_correlation
from .figures.fit import plot_fit, plot_residuals
from .figures.points import plot_points, plot_specimens
from .figures.prediction import plot_predictions
from .figures.timeline import plot_timeline
from .formats.correlation import load_correlation
from .reading.joining import join_logs
from .reading.logs import Log
from .reading.point_tables import read_points
from .reading.read_log import read_log
from .reduction.events.event import Omission
from .reduction.reduce import Reduction, reduce_log
from .version import __version__

__all__ = [
    "Log",
    "LoggedRun",
    "Omission",
    "Reduction",
    "Simulation",
    "SizedInsulation",
    "Study",
    "__version__",
    "join_logs",
    "load_correlation",
    "log_run",
    "plot_correlation",
    "plot_fit",
    "plot_points",
    "plot_predictions",
    "plot_residuals",
    "plot_specimens",
    "plot_timeline",
    "read_log",
    "read_points",
    "reduce_log",
    "run_study",
    "size_insulation",
]
