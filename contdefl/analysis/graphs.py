"""Components of a graph, and walks along it. Link k joins first[k] and second[k]."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from contdefl.arrays import Ints


class Trail(NamedTuple):
    nodes: list[int]  # a closed trail ends with its first node
    links: list[int]  # links[k] joins nodes[k] and nodes[k + 1]

    @property
    def closed(self) -> bool:
        return bool(self.links) and self.nodes[0] == self.nodes[-1]


def components(size: int, first: Ints, second: Ints) -> Ints:
    """For each node, the lowest node that it is connected with."""
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    del graph
    nodes = np.arange(size, dtype=np.result_type(first, np.int32))
    lowest = np.full(count, size, nodes.dtype)
    np.minimum.at(lowest, labels, nodes)
    return lowest[labels]


def trails(size: int, first: Ints, second: Ints) -> Iterator[Trail]:
    """Trails that use each link once and visit every node. Lower nodes and links are taken first."""
    ends = list(zip(first.tolist(), second.tolist(), strict=True))
    unused: list[list[int]] = [[] for _ in range(size)]
    for link in reversed(range(len(ends))):
        for node in ends[link]:
            unused[node].append(link)

    def walk(node: int) -> Trail:
        trail = Trail([node], [])
        while unused[node]:
            link = unused[node].pop()
            node = sum(ends[link]) - node
            unused[node].remove(link)
            trail.nodes.append(node)
            trail.links.append(link)
        return trail

    yield from [walk(node) for node in range(size) if not unused[node]]
    yield from (walk(node) for node in range(size) if len(unused[node]) % 2)
    yield from (walk(node) for node in range(size) if unused[node])


def expand_ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """For each member of each range: which range it is in, and the member."""
    sizes = stops - starts
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(sizes))[owners]
