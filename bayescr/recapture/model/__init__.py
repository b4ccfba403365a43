"""PyMC models of a closed population's capture histories: M0, Mt, Mb, Mh and Mth.

    logit P(unit i is seen on occasion j) = a_j + b · [seen before] + s · e_i + x_i · β

with e_i ~ Normal(0, 1) integrated out. Under the prior 1/N, the posterior of these parameters is
that of the likelihood conditional on being seen, and the unseen are then negative binomial. So no
unit that was never seen needs a place in the model.
"""
