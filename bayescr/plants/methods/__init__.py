"""How a posterior is computed, one method a module. docs/methods.md says when to choose each.

`exact` is the default and the referee. `mcmc` takes any PyMC prior. `bna`, `up` and `mle` are the
paper's approximations, kept for comparison.
"""
