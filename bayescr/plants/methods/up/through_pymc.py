"""UP for a PyMC model, whose priors or capture tensor have no closed form."""

import numpy as np

from bayescr.core.settings import Settings
from bayescr.numerics.special import draw_tilted
from bayescr.plants.likelihood import class_counts
from bayescr.plants.methods import mcmc
from bayescr.plants.methods.up.propagation import propagate
from bayescr.plants.model.graph import Graph
from bayescr.plants.model.views import plants_only_view, standing_on_size
from bayescr.plants.priors import PROBABILITIES
from bayescr.sampling import nuts


def solve(graphs: list[Graph], settings: Settings) -> mcmc.Solved:
    compiled = nuts.compile_model(graphs[0].model, settings.progress, plants_only_view(graphs))
    trace = nuts.sample(compiled, mcmc.careful(settings), mcmc.width_of(graphs))
    rng, solutions = settings.rng(), []
    for graph in graphs:
        draws = graph.draws(trace.posterior, mcmc.SURVEY_VARIABLES)
        classes, tilt = class_counts(graph.survey), draws["maybe_tilt"]
        z = np.stack([draw_tilted(rng, c.log_ways, tilt[..., i]) for i, c in enumerate(classes)], 2)
        chances = {name: draws[name] for name in PROBABILITIES if name in draws}
        solutions.append(propagate(graph.survey, z, chances, rng, settings.level))
        solutions[-1].variables |= mcmc.pooling_variables(draws)
    # The sizes that the sampler drew stood in for nothing.
    posterior = trace.posterior.drop_vars(standing_on_size(graphs), errors="ignore")
    return mcmc.Solved(solutions, trace._replace(posterior=posterior))
