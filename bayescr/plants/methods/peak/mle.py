"""Maximum likelihood, by search for every model and in the paper's closed form for M_basic."""

import math

from bayescr.core.estimates import Solution
from bayescr.core.settings import Settings
from bayescr.numerics import normal
from bayescr.plants import cautions
from bayescr.plants.draws import TOTAL
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.peak import around_mode
from bayescr.plants.methods.peak.mode import FLAT
from bayescr.plants.methods.peak.surface import ClassSurface
from bayescr.plants.priors import Priors
from bayescr.plants.survey import Survey


def solve(survey: Survey, priors: Priors, settings: Settings, method: str = "mle") -> Solution:
    surfaces = [
        ClassSurface(counts, maybes_inform_interviews(survey)) for counts in class_counts(survey)
    ]
    return around_mode.solve(method, survey, surfaces, None, settings)


def solve_closed_form(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    """p = A/(A + R), m = B/M and H = floor(U/p − B), from appendix A of the paper's supplement.

    On a boundary the formulas have no variance, and the search's answer is given instead.
    """
    (counts,) = class_counts(survey)
    solution = solve(survey, priors, settings, "mle-closed-form")
    yes, no = counts.yes, counts.no
    size = counts.unexplained * (yes + no) // yes - counts.maybe if yes else 0
    if no == 0 or size <= counts.least_people or math.isnan(solution.estimates[TOTAL].sd):
        return solution
    # U is binomial on H + B, and independent of the sure plants that give p.
    exposed = size + counts.maybe
    sd = math.sqrt(exposed * no / yes + exposed**2 * no / (yes * (yes + no)))
    if sd > FLAT * size:
        return solution
    capture = math.log(yes / no), math.sqrt(1 / yes + 1 / no), settings.level
    solution.estimates |= {
        TOTAL: normal.size_estimate(size, sd / size, settings.level)._replace(mean=None),
        ("p_capture", None): normal.probability_estimate(*capture)._replace(mean=None),
    }
    solution.curves[TOTAL] = normal.size_curve(size, sd / size)
    solution.notices = [notice for notice in solution.notices if notice.code != "below-counted"]
    solution.notices += cautions.below_counted(survey, solution.estimates)
    return solution


MLE = Method(name="mle", solve=solve)
CLOSED_FORM = Method(
    name="mle-closed-form", solve=solve_closed_form, designs=("M_basic",), variant=True
)
