"""The posterior on a grid of each class's p, for what has no closed form: pooling and teams.

Given the pooling parameters and the shared q and m, the classes are independent. Those few are
integrated by Gauss rules, and each class is a table of p against its size. `exact` and `up` use it.
"""
