"""How a posterior is computed. docs/methods.md says when to choose each method.

`exact` is the default and the referee. `mcmc` takes any PyMC prior. `bna`, `up` and `mle` are the
paper's approximations, kept for comparison. `direct` alone answers a whole count.
"""

from bayescr.core.errors import require_choice
from bayescr.plants.methods import chapman_bailey, direct, mcmc
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.exact import posterior
from bayescr.plants.methods.peak import bna, mle
from bayescr.plants.methods.up import propagation
from bayescr.plants.whole.count import WholeCount

METHODS = {
    method.name: method
    for method in (
        posterior.EXACT,
        mcmc.MCMC,
        bna.BNA,
        bna.BNA_FULL,
        propagation.UP,
        mle.MLE,
        mle.CLOSED_FORM,
        chapman_bailey.SEEN,
        chapman_bailey.UNSEEN,
        direct.DIRECT,
    )
}


def method_named(name: str) -> Method:
    require_choice("method", name, METHODS)
    return METHODS[name]


def default_method(survey: object) -> str:
    return "direct" if isinstance(survey, WholeCount) else "exact"
