"""The work of one task. It has no side effects, and the same job always gives the same findings."""

from functools import cache, partial

from threadpoolctl import ThreadpoolController

from contdefl.continuation.follow import Follower
from contdefl.store.records import Findings
from contdefl.tile.allocator import keep_freed_pages
from contdefl.tile.findings import findings
from contdefl.tile.job import Job, Seeds
from contdefl.tile.rows import from_rows
from contdefl.tile.searches import Searcher
from contdefl.tile.spread import receive, spread
from contdefl.tile.visit import Visit
from contdefl.verification.climb import Verdict
from contdefl.verification.refine import verify

_thread_pools = cache(ThreadpoolController)


def run_job(job: Job) -> Findings:
    keep_freed_pages()
    with _thread_pools().limit(limits=1):
        visit = Visit(job)
        follower = Follower(job.options, visit.axes)
        settle = partial(spread, visit, follower)

        handovers = job.handovers
        sources = visit.known[handovers.source]
        for way in visit.ways:
            receive(
                visit,
                follower,
                sources[(handovers.axis == way.axis) & (handovers.direction == way.direction)],
                way,
            )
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
    points, options = seeds.solutions.point, visit.options
    for own, seed in from_rows(visit.problem.model, seeds.solutions, visit.grid.parameters(points)):
        solutions, verdict = verify(
            seed.expansion,
            seed.degree,
            options.tolerance,
            axes=visit.axes,
            trusted=True,
            top_degree=options.max_degree,
        )
        visit.admit(points[own][verdict == Verdict.SOLUTION], solutions[verdict == Verdict.SOLUTION])
