"""UP for a PyMC model, whose priors or capture tensor have no closed form."""

import numpy as np
import pymc as pm

from bayescr.core.estimates import Solution
from bayescr.core.settings import Settings
from bayescr.numerics.special import draw_tilted
from bayescr.plants.likelihood import class_counts
from bayescr.plants.methods import mcmc
from bayescr.plants.methods.up.propagation import propagate
from bayescr.plants.model.graph import Graph
from bayescr.plants.model.views import plants_only_view
from bayescr.plants.priors import PROBABILITIES
from bayescr.sampling import nuts


def solve(model: pm.Model, graph: Graph, settings: Settings) -> Solution:
    survey, rng = graph.survey, settings.rng()
    compiled = nuts.compile_model(plants_only_view(model), settings.progress)
    trace = nuts.sample(compiled, settings, len(survey._parts.names))
    draws = mcmc.read_trace(survey, graph.name, trace)
    tilt = draws["maybe_tilt"]
    z = [draw_tilted(rng, c.log_ways, tilt[..., i]) for i, c in enumerate(class_counts(survey))]
    probabilities = {name: draws[name] for name in PROBABILITIES if name in draws}
    solution = propagate(survey, np.stack(z, axis=-1), probabilities, rng, settings.level)
    return mcmc.finish(solution, trace)
