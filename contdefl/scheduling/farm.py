"""Computations on a cluster. Each is a tree: a task may pause, and its bundles of errands become tasks too.

The driver passes calls and answers on as bytes. All that is ready is submitted, and Dask places it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, Future, KilledWorker

from contdefl.scheduling.clusters.base import Cluster, Notify
from contdefl.scheduling.resumable import Ended, Paused, Sharing
from contdefl.scheduling.tasks import Arrival, Tasks
from contdefl.scheduling.watch import Watch

FINEST_GRAIN = 0.03  # the work in one task, in the units of `Space.cost`: about seconds
DRIVERS_WORK = 3e-3  # for each task
USUAL_WORK = 3.0  # of one computation
TASKS_FOR_EACH_THREAD = 8  # enough for them all to finish at about the same time
ROOM = 64e6  # bytes of calls and answers, for all computations; a local scheduler holds them once more
TICK_SECONDS = 0.1  # how soon we notice a signal
# Work that is under way goes first, which frees its memory.
_BUNDLES, _MERGES = 1 << 20, 1 << 21


@dataclass(eq=False)
class _Node:
    call: bytes
    parent: "_Node | None" = None
    ticket: Any = None  # the caller's
    result: bytes | None = None  # of a bundle
    paused: Future | None = None
    wave: int = 0
    bundles: list["_Node"] = field(default_factory=list)  # of that wave
    begun: dict[bytes, "_Node"] = field(default_factory=dict)  # those and later ones, by their calls
    history: dict[int, list[bytes]] = field(default_factory=dict)

    @property
    def may_be_large(self) -> bool:
        return self.parent is None


class Farm:
    def __init__(self, cluster: Cluster, client: Client, notify: Notify) -> None:
        self._cluster, self._tasks = cluster, Tasks(client)
        self.watch = Watch(cluster, self._tasks, notify)
        self._roots: set[_Node] = set()

    def __len__(self) -> int:
        return len(self._roots)

    def __enter__(self) -> "Farm":
        self._tasks.check_workers(self._cluster.silence / 3)
        return self

    def __exit__(self, *exception: object) -> None:
        self._tasks.close()
        self._roots.clear()

    def submit(self, calls: Sequence[bytes], tickets: Sequence[Any], name: str, priority: int = 0) -> None:
        nodes = [_Node(call, None, ticket) for call, ticket in zip(calls, tickets, strict=True)]
        self._roots.update(nodes)
        self._begin(nodes, name, priority)

    def collect(self) -> Iterator[tuple[Any, Any]]:
        """Tends the tasks for a moment. Yields the ticket of each that has ended, and its result or error."""
        self.watch.look()
        for arrival in self._tasks.collect(TICK_SECONDS):
            node, root = arrival.ticket, _root_of(arrival.ticket)
            if root not in self._roots:  # another of its tasks has failed
                continue
            if isinstance(arrival.result, BaseException):
                self._roots.remove(root)
                yield root.ticket, arrival.result
            elif isinstance(arrival.result, Ended) and node is root:
                self._roots.remove(root)
                yield root.ticket, arrival.result.result
            else:
                self._go_on(arrival)

    def _go_on(self, arrival: Arrival) -> None:
        node, future, outcome = arrival
        if isinstance(outcome, Paused):
            calls = (*outcome.ahead, *outcome.bundles)
            new = {call: _Node(call, node) for call in calls if call not in node.begun}
            node.begun |= new
            node.paused, node.wave = future, outcome.wave
            node.bundles = [node.begun[call] for call in outcome.bundles]
            self._begin(list(new.values()), "errands", _BUNDLES)
            self._resume_if_answered(node)
        elif isinstance(outcome, Ended):
            node.result = outcome.result
            self._resume_if_answered(node.parent)
        else:
            self._begin([node], "replay", _MERGES)

    def _resume_if_answered(self, node: _Node) -> None:
        results = [each.result for each in node.bundles if each.result is not None]
        if node.paused and len(results) == len(node.bundles):
            self._tasks.resume((node.wave, results, self._sharing()), node, node.paused, _MERGES)
            for each in node.bundles:
                node.begun.pop(each.call, None)
            node.history[node.wave], node.paused, node.bundles = results, None, []

    def _begin(self, nodes: list[_Node], name: str, priority: int) -> None:
        if nodes:
            sharing = self._sharing()
            self._tasks.begin([(node.call, node.history, sharing) for node in nodes], nodes, name, priority)

    def _sharing(self) -> Sharing:
        return Sharing(self._grain(), ROOM / len(self._roots))

    def _grain(self) -> float:
        """As coarse as keeps the workers busy, and no finer than the driver can keep up with."""
        threads = self._cluster.threads_to_feed(self.watch.threads)
        if threads == 1:
            return float("inf")
        even = USUAL_WORK * len(self._roots) / (TASKS_FOR_EACH_THREAD * threads)
        return max(FINEST_GRAIN, even, DRIVERS_WORK * min(len(self._tasks), threads) / 2)


def _root_of(node: _Node) -> _Node:
    return _root_of(node.parent) if node.parent else node


def in_words(failure: BaseException) -> str:
    return "its workers died" if isinstance(failure, KilledWorker) else f"{type(failure).__name__}: {failure}"
