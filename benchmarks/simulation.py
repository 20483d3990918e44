"""Record a sweep's graph of tasks, and replay it on a simulated cluster."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch
from weakref import WeakKeyDictionary

import numpy as np

from benchmarks.cluster import computing_spans
from contdefl.scheduling.tasks import Tasks

LATENCY = 2e-3  # seconds, from the driver to a worker and back


@dataclass(eq=False)
class Task:
    needs: list["Task"]
    seconds: float = 0.0
    ends_a_visit: bool = False


@contextmanager
def recording() -> Iterator[list[Task]]:
    """A visit needs the earlier visits to its own and the neighbouring tiles, and a merge all its bundles."""
    graph: list[Task] = []
    by_key: dict[str, Task] = {}
    chains: WeakKeyDictionary[Any, list[Task]] = WeakKeyDictionary()  # each computation's latest task
    visits: list[tuple[Any, list[Task]]] = []
    await_results, close = Tasks._await, Tasks.close

    def noting(tasks: Tasks, futures: Any, nodes: Any) -> None:
        for future, node in zip(futures, nodes, strict=True):
            if node in chains:
                needs = [chains[each][0] for each in (node, *node.bundles)]
            elif node.parent:
                needs = [*chains[node.parent]]
            else:
                box, step = node.ticket.plan.box, node.ticket.plan.step
                needs = [chain[0] for (other, when), chain in visits if when < step and _touch(box, other)]
                visits.append(((box, step), chains.setdefault(node, [])))
            graph.append(by_key.setdefault(future.key, Task(needs)))
            chains.setdefault(node, [])[:] = graph[-1:]
        if len(graph) == len(futures):
            tasks.client.get_task_stream()  # starts it
        await_results(tasks, futures, nodes)

    def timing(tasks: Tasks) -> None:
        for task in tasks.client.get_task_stream(start=0):
            by_key[task["key"]].seconds = sum(stop - start for start, stop in computing_spans([task]))
        for _, (last,) in visits:
            last.ends_a_visit = True
        close(tasks)

    with patch.object(Tasks, "_await", noting), patch.object(Tasks, "close", timing):
        yield graph


def simulated_seconds(graph: list[Task], workers: int, for_a_task: float, for_a_visit: float) -> float:
    """The driver takes in one result after another, at the given costs. Tasks go in the order recorded."""
    number = {task: k for k, task in enumerate(graph)}
    waiting, dependants = {task: len(task.needs) for task in graph}, defaultdict(list)
    for task in graph:
        for need in task.needs:
            dependants[need].append(task)
    ready = [number[task] for task in graph if not task.needs]
    events: list[tuple[float, bool, int]] = []  # when a task is computed, and when it is taken in
    now = driver_free_at = 0.0
    while ready or events:
        while ready and workers:
            task, workers = heapq.heappop(ready), workers - 1
            heapq.heappush(events, (now + graph[task].seconds + LATENCY, False, task))
        now, is_taken_in, task = heapq.heappop(events)
        if not is_taken_in:
            workers += 1
            driver_free_at = max(driver_free_at, now) + for_a_task + for_a_visit * graph[task].ends_a_visit
            heapq.heappush(events, (driver_free_at, True, task))
            continue
        for dependant in dependants[graph[task]]:
            waiting[dependant] -= 1
            if not waiting[dependant]:
                heapq.heappush(ready, number[dependant])
    return now


def _touch(first: Any, second: Any) -> bool:
    gaps = np.maximum(np.subtract(first.start, second.stop), np.subtract(second.start, first.stop)) + 1
    return bool(np.maximum(gaps, 0).sum() <= 1)
