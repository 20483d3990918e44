"""A stand-in for the solver: a branch is a region of the grid, which a search finds at a few points."""

import pickle
import random
from dataclasses import replace
from itertools import combinations

import numpy as np

from contdefl.scheduling.coordinator import Coordinator
from contdefl.store.opening import open_writer
from contdefl.store.records import NEW_ROW, EdgeRows, HandoverRows, Remark, RemarkRows
from tests.store.samples import findings_at, packed


class World:
    def __init__(self, header, regions, easy, hard=()):
        """`easy` and `hard` list the (branch, point) pairs that a first visit and a harder search find."""
        self.header, self.regions, self.easy, self.hard = header, regions, easy, hard
        self.counts = np.sum(regions, axis=0)

    def run_job(self, job):
        grid = job.grid.whole()
        inside = set(job.box.points(grid).tolist())
        assert (np.diff(job.known.point) >= 0).all()
        known = list(zip(job.known.order_key.astype(int).tolist(), job.known.point.tolist(), strict=True))
        rows = {key: row for row, key in enumerate(known)}
        handed = np.transpose([*vars(job.handovers).values()]).tolist()
        front = [(known[source][0], point) for source, _, _, point in handed]
        front += [pair for pair in self.easy if job.first_visit and pair[1] in inside]
        front += [pair for pair in self.hard if pair[1] in job.suspects]
        new, links = [], []
        handovers = [
            (source, axis, direction, int(grid.neighbours(point, axis, direction)))
            for source, axis, direction, point in handed
            if known[source][1] == point
        ]
        for branch, point in front:
            if (branch, point) in rows:
                continue
            row = rows[branch, point] = NEW_ROW + len(new)
            new.append((branch, point))
            for axis, direction in np.ndindex(len(grid.shape), 2):
                direction = 2 * direction - 1
                other = int(grid.neighbours(point, axis, direction))
                if other < 0 or not self.regions[branch][other]:
                    continue
                if (branch, other) in rows:
                    links.append((row, rows[branch, other], axis, direction, 0))
                elif other in inside:
                    front.append((branch, other))
                else:
                    handovers.append((row, axis, direction, point if job.keeps_to_itself else other))
        branches, points = np.reshape(new, (-1, 2)).T.astype(int)
        found = findings_at(
            self.header,
            points,
            edges=EdgeRows(*np.reshape(np.array(links, int), (-1, 5)).T),
            handovers=HandoverRows(*np.reshape(np.array(handovers, int), (-1, 4)).T),
            remarks=RemarkRows.without_values(job.suspects, Remark.SEARCHED_HARDER),
        )
        return replace(found, solutions=replace(found.solutions, order_key=branches.astype(float)))


def drive(path, world, workers=1, seed=0, stop_after=None, fails=lambda job: False):
    """Run a sweep whose jobs finish in a random order. Returns the recorded jobs, by step and box."""
    rng, running, jobs = random.Random(seed), [], {}
    with open_writer(path, world.header) as writer:
        coordinator = Coordinator(writer)
        while coordinator.planner.tiles_due or not coordinator.wrap_up():
            while len(running) < workers and (started := coordinator.next_job()):
                in_turn = [job.box for job, _ in (*running, started) if not job.keeps_to_itself]
                assert not any(touch(*pair) for pair in combinations(in_turn, 2))
                running.append(started)
            if not running:
                continue
            job, ticket = running.pop(rng.randrange(len(running)))
            if fails(job):
                coordinator.record_failure(ticket)
                continue
            coordinator.record(ticket, packed(world.header, world.run_job(job)))
            jobs[ticket.plan.step, job.box, ticket.plan.earlier_visits] = fingerprint(job)
            if len(jobs) == stop_after:
                coordinator.commit()
                break
    return jobs


def fingerprint(job):
    columns = [*vars(job.known).values(), *vars(job.handovers).values(), job.suspects]
    return pickle.dumps([job.first_visit, *(column.tolist() for column in columns)])


def touch(first, second):
    """Whether the boxes overlap or a grid edge joins them."""
    gaps = np.maximum(np.subtract(first.start, second.stop), np.subtract(second.start, first.stop)) + 1
    return np.maximum(gaps, 0).sum() <= 1
