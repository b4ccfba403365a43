"""The decomposable graphs on a few lists. An edge says that two lists depend on each other."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayescr.core.estimates import Array


class Graphs(NamedTuple):
    """A row for each graph. The complete graph is the last."""

    # Which of `pairs` are joined.
    edges: Array
    # The power of each set's margin in the likelihood: 1 for a clique, below 0 for a separator.
    powers: Array

    def cliques(self, graph: int) -> list[int]:
        return np.flatnonzero(self.powers[graph] > 0).tolist()


def members(subset: int) -> list[int]:
    return [j for j in range(subset.bit_length()) if subset >> j & 1]


def pairs(lists: int) -> list[int]:
    return [1 << i | 1 << j for i, j in combinations(range(lists), 2)]


def every_choice(items: int) -> Array:
    """A row of booleans for each subset of so many items, in the order of the subsets' numbers."""
    return (np.arange(1 << items)[:, None] >> np.arange(items) & 1).astype(bool)


@cache
def decomposable(lists: int) -> Graphs:
    """Strip every graph of one vertex after another, each with neighbours that are all joined.

    That empties exactly the decomposable graphs, and each step gives one factor of the likelihood:
    the margin of the vertex with its neighbours, over that of the neighbours alone.
    """
    links, bits, sets = np.array(pairs(lists)), 1 << np.arange(lists), np.arange(1 << lists)
    edges = every_choice(links.size)
    graph = np.arange(len(edges))
    neighbours = edges @ np.where(links[:, None] & bits, links[:, None] ^ bits, 0)
    edges_within = (sets[:, None] & links == links) @ (1 << np.arange(links.size))

    left, sound = np.full(graph.size, sets[-1]), np.ones(graph.size, dtype=bool)
    powers = np.zeros((graph.size, sets.size), dtype=np.int8)
    for _ in range(lists):
        around = neighbours & left[:, None]
        removable = (left[:, None] & bits > 0) & (edges_within[around] & ~graph[:, None] == 0)
        sound &= removable.any(axis=1)
        vertex = removable.argmax(axis=1)
        powers[graph, around[graph, vertex] | bits[vertex]] += 1
        powers[graph, around[graph, vertex]] -= 1
        left &= ~bits[vertex]
    return Graphs(edges[sound], powers[sound])
