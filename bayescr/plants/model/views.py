"""A built model seen through the likelihood that BNA or UP uses, with the user's priors intact."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescr.numerics.size_prior import LOG_SD
from bayescr.plants.likelihood import class_counts
from bayescr.plants.model.graph import (
    IMPOSSIBLE,
    Graph,
    Tensor,
    gamma_parameters,
    graphs_of,
    log_people_counted,
    sum_over_maybes,
)
from bayescr.plants.priors import is_custom


def binomial_view(model: pm.Model, *, size_jacobian: bool) -> pm.Model:
    """The expected size stands for a real-valued H, of which the people counted are binomial."""
    terms = []
    for graph in graphs_of(model):
        size, unexplained = graph.size, graph.data["class_counts"][2]
        ways = graph.data["log_ways"]
        room = (size - unexplained + 1)[:, None] + pt.arange(ways.shape[1])
        choices = pt.switch(room > 0, -pt.gammaln(pt.switch(room > 0, room, 1)), IMPOSSIBLE)
        log_counted, log_missed = log_people_counted(graph.parameters)
        people = (
            pt.gammaln(size + 1) + unexplained * log_counted + (size - unexplained) * log_missed
        )
        people += sum_over_maybes(ways + choices, graph.tilt - log_counted + log_missed)
        if not size_jacobian:
            people -= pt.log(size)
        terms += [graph.plants + people.sum(), _prior_on_real_size(graph)]
    return _with_terms(model, terms)


def plants_only_view(model: pm.Model) -> pm.Model:
    """The people's factor is left out, so the plants alone inform the probabilities."""
    terms = []
    for graph in graphs_of(model):
        classes = class_counts(graph.survey)
        ways = np.full((len(classes), max(c.z.size for c in classes)), IMPOSSIBLE)
        for row, counts in zip(ways, classes, strict=True):
            row[: counts.z.size] = counts.log_ways
        terms.append(graph.plants + sum_over_maybes(pt.constant(ways), graph.tilt).sum())
        # Nothing depends on the size now, but the sampler needs a proper density for it.
        terms.append(-pt.sum(pt.square(graph.size_score)) / 2)
    return _with_terms(model, terms)


def _prior_on_real_size(graph: Graph) -> Tensor:
    """The density of log H. A range is the negative binomial that its Gamma on λ implies."""
    if is_custom(graph.priors.size):
        return pt.zeros(()) if graph.size_term is None else graph.size_term
    shape, rate, vague = gamma_parameters(graph.survey, graph.priors)
    size, log_size = graph.size, pt.log(graph.size)
    ranged = pt.gammaln(size + shape + vague) - pt.gammaln(size + 1) - size * np.log1p(rate)
    return pt.sum((1 - vague) * (ranged + log_size) - vague * log_size**2 / (2 * LOG_SD**2))


def _with_terms(model: pm.Model, terms: list[Tensor]) -> pm.Model:
    """A shallow copy with our potentials replaced. PyMC's own copy would lose the graphs."""
    ours = [term for graph in graphs_of(model) for term in (graph.likelihood, graph.size_term)]
    view = object.__new__(type(model))
    view.__dict__.update(model.__dict__)
    view.potentials = [term for term in model.potentials if not any(term is own for own in ours)]
    view.potentials += terms
    return view
