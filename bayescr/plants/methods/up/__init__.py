"""Uncertainty propagation, in closed form and through PyMC."""
