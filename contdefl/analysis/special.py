"""Each special point once, however many passages met it, with the number of its symmetric copies."""

from dataclasses import dataclass

import numpy as np

from contdefl.analysis.detections import Detections, alike, all_detections
from contdefl.analysis.graphs import components
from contdefl.analysis.library import Library
from contdefl.analysis.network import Network
from contdefl.arrays import Bools, Floats, Ints
from contdefl.store.records import ArcKind

KIND_NAMES = {kind.value: kind.name.lower() for kind in ArcKind if kind is not ArcKind.WAYPOINT}
KIND_WORDS = {kind: name.replace("_", " ") for kind, name in KIND_NAMES.items()} | {
    ArcKind.HOPF: "Hopf point",
    ArcKind.BOGDANOV_TAKENS: "Bogdanov-Takens point",
}


@dataclass(frozen=True)
class SpecialPoints:
    """Columns, in the order of the swept parameters."""

    id: Ints  # in the library
    kind: Ints  # ArcKind
    axis: Ints  # along which it was located; -1 between the grid's lines
    frequency: Floats  # NaN unless it is a Hopf point
    converged: Bools
    in_window: Bools
    copies: Ints
    branch: Ints
    parameters: Floats  # (special points, all the problem's parameters)
    detections: Detections
    function: Ints  # for each detection: the best detection of the very same function
    number: Ints  # for each detection: its special point

    def __len__(self) -> int:
        return len(self.id)

    def number_of(self, ids: Ints) -> Ints:
        """The special point that each function of the library is a detection of, or -1."""
        known = np.append(self.detections.id, -1)
        places = np.searchsorted(known[:-1], ids)
        return np.where(known[places] == ids, np.append(self.number, -1)[places], -1)


def special_points(library: Library, network: Network) -> SpecialPoints:
    seen = all_detections(library, network)
    parameters = library.parameters(seen.id)
    swept = parameters[:, list(network.grid.positions)]

    # A curve that turns at a branch point may have taken it for a fold, and locates it less well than one
    # that runs through.
    flaws = (~seen.through, ~seen.converged, seen.kind == ArcKind.FOLD)
    best_first = np.lexsort((*swept.T, seen.slot % 2, network.rank[seen.source], *flaws))
    merit = np.argsort(best_first)

    def best_of_its_group(pairs: Ints) -> Ints:
        return best_first[components(len(merit), *merit[pairs])][merit]

    function, leader = map(best_of_its_group, alike(library, seen, swept))
    leaders = np.unique(leader)
    last_first = swept[leaders].T[::-1]
    # Single precision comes first, so that rounding in one parameter does not outrank the next.
    leaders = leaders[np.lexsort((merit[leaders], *last_first, *last_first.astype(np.float32)))]
    numbers = np.empty(len(leader), dtype=np.intp)
    numbers[leaders] = np.arange(len(leaders))
    return SpecialPoints(
        id=seen.id[leaders],
        kind=seen.kind[leaders],
        axis=np.where(seen.across == seen.axis, seen.axis, -1)[leaders],
        frequency=seen.frequency[leaders],
        converged=seen.converged[leaders],
        in_window=library.are_in_window(seen.id[leaders]) | (seen.kind[leaders] == ArcKind.ESCAPE),
        copies=np.bincount(numbers[leader[np.unique(function)]], minlength=len(leaders)),
        branch=network.branch_of(seen.source[leaders]),
        parameters=parameters[leaders],
        detections=seen,
        function=function,
        number=numbers[leader],
    )
