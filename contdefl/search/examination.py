"""The errand that verifies a root, and looks for the copies and twins of a solution."""

from itertools import compress
from typing import NamedTuple

from contdefl.arrays import Floats
from contdefl.errands import Crew, errand
from contdefl.search.symmetry import images, is_a_root
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Space
from contdefl.verification.nullspace import ReducedEquation
from contdefl.verification.refinement import Refined, Verifier
from contdefl.verification.verified import Verified

ITERATIONS = 4  # their worth, to test an image or to look for twins


class Examined(NamedTuple):
    refined: Refined
    copies: list[Verified]
    twins: list[Expansion]  # starts for solutions so close that deflation hides them


async def examine(
    verifier: Verifier, root: Expansion, scales: Floats, space: Space | None = None
) -> Examined:
    work = verifier.usual_work(space or verifier.geometry.space_for(root))
    return await errand(work, _examined, verifier, root, scales, space)


async def _examined(verifier: Verifier, root: Expansion, scales: Floats, space: Space | None) -> Examined:
    refined = verifier.verify(root, scales, space=space)
    if (solution := refined.solution) is None:
        return Examined(refined, [], [])
    space, mirrored = verifier.geometry.space_for(solution.expansion), images(solution)
    work = ITERATIONS * space.cost
    crew = Crew(errand(work, is_a_root, image) for image in mirrored)
    crew.add(errand(work, _twins, space, solution))
    *are_roots, twins = await crew.finish()
    return Examined(refined, list(compress(mirrored, are_roots)), twins)


def _twins(space: Space, solution: Verified) -> list[Expansion]:
    expansion = solution.expansion
    if not solution.sign[0] or expansion.model.is_linear:
        return []
    x, point = space.project(expansion)[0], expansion.parameters[0]
    return list(ReducedEquation(space, x, point, solution.scales[0]).twins())
