"""Whether near roots belong to a continuum of solutions. Only a mesh that is exact to rounding shows one."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.newton import LOAD, ONE_STEP, NewtonSettings, Plane
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import scales_of
from contdefl.spectral.space import Geometry, corrected
from contdefl.verification.nullspace import FLAT, ReducedEquation

RESOLVED_ENOUGH = 3e-2  # the defect of a near root that is worth the test
NEARLY_SINGULAR = 1e2
REFINEMENTS = 6


def lies_on_continuum(near_roots: Expansion, heights: Floats, geometry: Geometry) -> bool:
    """The test is made on the smoothest. `heights` are those at which the equations turn nonlinear."""
    if not len(near_roots):
        return False
    space, scales = geometry.space_for(near_roots), scales_of(near_roots, heights)
    defects = space.defects(near_roots, scales)
    if not defects.min() < RESOLVED_ENOUGH:
        return False
    near, scales = near_roots[int(defects.argmin())], np.maximum(scales[defects.argmin()], 1e-2 * heights)
    x, point = space.project(near), near.parameters[0]
    for _ in range(REFINEMENTS):
        # Across the near null vector the equations stay regular, so there the root can be refined.
        across = corrected(space, x, point, scales, ONE_STEP).response[0]
        root = corrected(
            space,
            x,
            point,
            scales,
            NewtonSettings(1e-13, 12, signed=False),
            plane=Plane(LOAD, across, 0.0, 1.0),
        )
        near = space.expand(root.x, root.parameters)
        # On a continuum, only the space's own error keeps J from being singular.
        least = max(NEARLY_SINGULAR, 1e-2 / max(space.defects(near, scales[None])[0], FLAT**0.5))
        if not (root.converged[0] and ReducedEquation(space, root.x[0], point, scales).condition > least):
            return False
        mode = space.direction(across[None], near)
        mode_scales = scales_of(mode, 0 * scales).max() / scales.max() * scales[None]
        is_exact = (
            space.defects(near, scales[None])[0] <= FLAT and space.defects(mode, mode_scales)[0] <= 1e-8
        )
        finer = space.finer()
        if is_exact or finer is None or finer.cost > geometry.budget.dear:
            break
        space, x = finer, finer.project(near)
    # The other members need pieces that are fine everywhere, and not only where this one is steep.
    finer = space.finer()
    space = finer if finer and finer.cost <= geometry.budget.dear else space
    return ReducedEquation(
        space, space.project(near)[0], point, np.maximum(scales, heights)
    ).is_on_continuum()
