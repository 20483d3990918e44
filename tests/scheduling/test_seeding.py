import numpy as np
import pytest

from contdefl import InputError, load_problem
from contdefl.problem.grid import Box
from contdefl.scheduling.seeding import Seeder
from contdefl.store.reader import open_reader
from tests.store.samples import findings_at, header_for, whole, write_store


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """alpha in 0, 1, 2 and Re in -4 ... -1, with one solution at each point and two at (1, -2)."""
    header = header_for()
    found = findings_at(header, [*range(11, -1, -1), 6])
    return open_reader(write_store(tmp_path_factory.mktemp("seeds") / "s.zarr", header, found))


def journeys(earlier, parameters, box=None):
    header = header_for(parameters=parameters)
    seeds = Seeder(earlier, load_problem("channel"), header.grid).seeds(box or whole(header))
    return np.hstack([seeds.parameters, header.grid.parameters(seeds.solutions.point)]).tolist()


def test_on_a_finer_grid_each_solution_goes_to_its_own_point(earlier):
    moves = journeys(earlier, {"alpha": "0:2:21", "Re": "-4:-1:31"})
    assert len(moves) == 13
    assert all(move[:2] == move[2:] for move in moves)


def test_a_box_gets_only_what_lies_nearest(earlier):
    box = Box((8, 21), (10, 24))  # alpha in 0.8, 0.9 and Re in -1.9 ... -1.7
    assert journeys(earlier, {"alpha": "0:2:21", "Re": "-4:-1:31"}, box) == [[1, -2, 0.9, -1.9]] * 2


def test_a_wider_grid_with_other_axes_starts_from_the_old_edge(earlier):
    assert journeys(earlier, {"alpha": 7, "Re": [-9, -8]}) == [[2, -4, 7, -8]]


def test_another_equation_is_refused(earlier):
    with pytest.raises(InputError, match=r"another problem.*equations"):
        Seeder(earlier, load_problem("bratu"), header_for("bratu", {"lam": [1, 2]}).grid)
