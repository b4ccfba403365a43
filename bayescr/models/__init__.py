"""What is assumed: the likelihood, the size prior, the simulators and the PyMC builders.

Nothing here fits, prints or plots.
"""
