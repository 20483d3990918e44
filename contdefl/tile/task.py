"""The work of one visit. It has no side effects, and the same job always gives the same findings."""

from contdefl.spectral.geometry import moved_to
from contdefl.store.functions import from_rows
from contdefl.store.records import Findings
from contdefl.tile.findings import findings
from contdefl.tile.job import Job, Seeds
from contdefl.tile.searches import Searcher
from contdefl.tile.spread import spread
from contdefl.tile.visit import Visit


async def run_job(job: Job) -> Findings:
    visit, handed = Visit(job), job.handovers
    for heading in visit.headings:
        sources = handed.source[(handed.axis == heading.axis) & (handed.direction == heading.direction)]
        visit.table["open"][(visit.known[sources], *heading.slot)] = True
    if job.seeds is not None:
        _plant(visit, job.seeds)
    await spread(visit)
    searcher = Searcher(visit)
    await searcher.search_harder(job.suspects)
    if job.first_visit:
        await searcher.survey()
    await searcher.follow_leads()
    return await findings(visit)


def _plant(visit: Visit, seeds: Seeds) -> None:
    """Correct an earlier store's solutions at this grid's points. Spreading reaches those that fail."""
    for rows, solutions, *_ in from_rows(visit.problem.model, seeds.solutions, seeds.parameters):
        for point, seed in zip(seeds.solutions.point[rows], solutions, strict=True):
            start = moved_to(seed.expansion, visit.grid.parameters(point))
            if solution := visit.verifier.verify(start, seed.scales[0], trusted=True).solution:
                visit.admit_at(point, solution)
