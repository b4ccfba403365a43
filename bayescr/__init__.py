"""Population size from plant-capture and capture-recapture data.

Only the names in ``__all__`` are public. docs/api.md describes them.
"""

from bayescr.analysis.change import change
from bayescr.analysis.comparison import compare
from bayescr.analysis.fitting import fit, from_trace
from bayescr.analysis.planning import plan
from bayescr.analysis.predictive import check
from bayescr.analysis.sensitivity import sensitivity
from bayescr.classical.closed.population import closed_population, running_estimate
from bayescr.classical.open.change import relative_change
from bayescr.classical.open.population import open_population
from bayescr.classical.two_sample import two_sample
from bayescr.data.histories import Histories
from bayescr.data.priors import Beta, Priors
from bayescr.data.survey import Survey
from bayescr.errors import BayescrWarning, InputError
from bayescr.io.examples import load_example
from bayescr.io.histories import read_histories
from bayescr.io.period_statistics import read_period_statistics
from bayescr.io.saved import load, save
from bayescr.io.surveys import read_surveys
from bayescr.models.builders import build_basic, build_class, build_id, build_model
from bayescr.models.history_simulator import simulate_histories
from bayescr.models.simulator import simulate
from bayescr.report.figures import plot
from bayescr.report.page import write_report
from bayescr.results import Fit, Result
from bayescr.studies.runner import study
from bayescr.version import __version__

__all__ = [
    "BayescrWarning",
    "Beta",
    "Fit",
    "Histories",
    "InputError",
    "Priors",
    "Result",
    "Survey",
    "__version__",
    "build_basic",
    "build_class",
    "build_id",
    "build_model",
    "change",
    "check",
    "closed_population",
    "compare",
    "fit",
    "from_trace",
    "load",
    "load_example",
    "open_population",
    "plan",
    "plot",
    "read_histories",
    "read_period_statistics",
    "read_surveys",
    "relative_change",
    "running_estimate",
    "save",
    "sensitivity",
    "simulate",
    "simulate_histories",
    "study",
    "two_sample",
    "write_report",
]
