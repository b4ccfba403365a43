"""The exact posterior under Beta priors, by summation and one-dimensional quadrature."""
