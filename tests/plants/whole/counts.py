"""Small whole counts, written as the tables that a user would give."""

import pandas as pd

import bayescr

TENTS = {"tents": (2.0, 0.2)}


def areas(counts, **columns):
    return pd.DataFrame({"area": [f"a{i}" for i in range(len(counts))], "count": counts} | columns)


def decoys(area="a0", **answers):
    return pd.DataFrame({"answer": [a for a, n in answers.items() for _ in range(n)], "area": area})


def read(table, plants=None, **options):
    return bayescr.read_surveys(table, decoys=plants, **options)["survey"]


def fit(table, plants=None, **options):
    return bayescr.fit(read(table, plants, **options), seed=1)


def two_strata(busy=(60, 50), quiet=(4, 6, 5, 5) * 5, **columns):
    """The busy areas are all walked, and a fifth of the quiet ones."""
    sizes = [len(busy)] * len(busy) + [5 * len(quiet)] * len(quiet)
    strata = ["busy"] * len(busy) + ["quiet"] * len(quiet)
    return areas([*busy, *quiet], stratum=strata, areas_in_stratum=sizes, **columns)
