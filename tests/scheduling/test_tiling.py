import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl.scheduling.tiling import Tiling, choose_tiles, halves, region
from contdefl.spectral.interval.geometry import Interval
from contdefl.spectral.planar.geometry import BUDGET

SIZES = {1: Interval.budget.tiles, 2: BUDGET.tiles}


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.lists(st.integers(1, 14), min_size=1, max_size=4).map(tuple), st.sampled_from([1, 2]))
def test_tiles_cover_the_grid_once_and_neighbours_differ_in_colour(shape, variables):
    tiling, owner = Tiling(shape, choose_tiles(shape, SIZES[variables])), np.full(shape, -1)
    for tile in range(len(tiling)):
        box = tiling.box(tile)
        assert box.size and (owner[region(box)] == -1).all()
        assert tiling.tile_of(box) == tile
        assert sum(half.size for half in halves(box)) == box.size
        owner[region(box)] = tile
    assert (tiling.tiles_of(np.arange(owner.size)) == owner.ravel()).all()
    for axis in range(len(shape)):
        assert ((np.diff(owner, axis=axis) != 0) == (np.diff(tiling.colours[owner], axis=axis) != 0)).all()


@pytest.mark.parametrize(
    ("shape", "variables", "points"),
    [((1000, 1000), 1, 4096), ((81, 201), 1, 1018), ((2, 10**6), 1, 4096), ((64,), 1, 16), ((32,), 2, 4)],
)
def test_tiles_have_about_the_wanted_size(shape, variables, points):
    assert math.prod(shape) / math.prod(choose_tiles(shape, SIZES[variables])) == pytest.approx(
        points, rel=0.2
    )


def test_tiles_are_near_to_square():
    assert choose_tiles((640, 1280), SIZES[1]) == (10, 20)
