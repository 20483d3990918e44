"""The work of one task. It has no side effects, and the same job always gives the same findings."""

from functools import partial

import numpy as np

from contdefl.continuation.edges import Follower
from contdefl.spectral.geometry import moved_to
from contdefl.store.functions import from_rows
from contdefl.store.records import Findings
from contdefl.threads import one_thread
from contdefl.tile.allocator import keep_freed_pages
from contdefl.tile.findings import findings
from contdefl.tile.job import Job, Seeds
from contdefl.tile.searches import Searcher
from contdefl.tile.spread import carry, spread
from contdefl.tile.visit import Heading, Visit


def run_job(job: Job) -> Findings:
    keep_freed_pages()
    with one_thread(), np.errstate(all="ignore"):
        visit = Visit(job)
        follower = Follower(visit.verifier)
        settle, handovers = partial(spread, visit, follower), job.handovers
        for source, axis, direction in zip(
            handovers.source, handovers.axis.tolist(), handovers.direction.tolist(), strict=True
        ):
            carry(visit, follower, int(visit.known[source]), Heading(axis, direction))
        if job.seeds is not None:
            _plant(visit, job.seeds)
        settle()
        searcher = Searcher(visit, settle)
        searcher.search_harder(job.suspects)
        if job.first_visit:
            searcher.survey()
        searcher.follow_leads()
        return findings(visit)


def _plant(visit: Visit, seeds: Seeds) -> None:
    """Correct an earlier store's solutions at this grid's points. Spreading reaches those that fail."""
    for rows, solutions, *_ in from_rows(visit.problem.model, seeds.solutions, seeds.parameters):
        for point, seed in zip(seeds.solutions.point[rows], solutions, strict=True):
            start = moved_to(seed.expansion, visit.grid.parameters(point))
            if solution := visit.verifier.verify(start, seed.scales[0], trusted=True).solution:
                visit.admit_at(point, solution)
