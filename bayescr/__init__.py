"""Population size from plant-capture and capture-recapture data.

Only the names in ``__all__`` are public. docs/api.md describes them.
"""

from bayescr.core.errors import BayescrWarning, InputError
from bayescr.core.figures import plot
from bayescr.core.results import Result
from bayescr.core.saving import load, save
from bayescr.examples import load_example
from bayescr.models import build_model, from_trace
from bayescr.plants.analysis.change import change
from bayescr.plants.analysis.comparison import compare
from bayescr.plants.analysis.planning import plan
from bayescr.plants.analysis.predictive import check
from bayescr.plants.analysis.sensitivity import sensitivity
from bayescr.plants.analysis.simulation import simulate
from bayescr.plants.fitting import fit
from bayescr.plants.model.builders import build_basic, build_class, build_id
from bayescr.plants.priors import Beta, Priors
from bayescr.plants.read.surveys import read_surveys
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey
from bayescr.plants.together import fit_together
from bayescr.recapture.closed.population import closed_population, running_estimate
from bayescr.recapture.histories import Histories
from bayescr.recapture.lists.estimate import linked_lists
from bayescr.recapture.open.change import relative_change
from bayescr.recapture.open.population import open_population
from bayescr.recapture.read.histories import read_histories
from bayescr.recapture.read.period_statistics import read_period_statistics
from bayescr.recapture.simulator import simulate_histories
from bayescr.recapture.two_sample import two_sample
from bayescr.report.lists import write_lists_report
from bayescr.report.page import write_report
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
    "fit_together",
    "from_trace",
    "linked_lists",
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
    "write_lists_report",
    "write_report",
]
