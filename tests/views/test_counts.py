import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from contdefl import plot
from contdefl.views.palette import count_classes
from tests.shorthand import BRATU_FOLD
from tests.views.stores import A_VALUES, B_VALUES, legend, lines


def test_the_map_of_a_cusp(folded, ax):
    plot(folded, ax=ax)
    a, b = np.meshgrid(A_VALUES, B_VALUES, indexing="ij")
    (mesh,) = ax.collections
    assert mesh.get_array().tolist() == np.where(4 * a**3 > 27 * b**2, 3, 1).tolist()
    corners = mesh.get_coordinates()
    assert (corners[:-1, :-1] < np.dstack([b, a])).all() and (np.dstack([b, a]) < corners[1:, 1:]).all()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("b", "a")

    assert legend(ax) == ["1", "3", "fold"]
    swatches = [handle.get_facecolor() for handle in ax.get_legend().legend_handles[:2]]
    assert np.array(swatches) == pytest.approx(mesh.to_rgba(np.array([1, 3])))
    b, a = np.concatenate([line.get_xydata() for line in lines(ax, "fold")]).T
    assert len(a) == len(folded.special_points)
    assert 4 * a**3 == pytest.approx(27 * b**2)


def test_every_state_looks_different_from_no_solutions(unfinished, ax):
    plot(unfinished, ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    assert legend(ax) == ["0", "1", "cut off", "suspect", "not done", "failed"]
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3]

    def colour(a, b):
        x, y = ax.transData.transform((b, a)).round().astype(int)
        return pixels[y - 4 : y + 5, x - 4 : x + 5].mean(axis=(0, 1))

    places = {
        "done": (0, 1),
        "suspect": (1, 1),
        "cut_off": (0, 100),
        "pending": (0, 1000),
        "failed": (0, 10000),
    }
    assert [unfinished.status.sel(a=a, b=b).item() for a, b in places.values()] == list(places)
    colours = np.array([colour(*place) for place in places.values()])
    assert (colours[0] == 255).all()
    assert (np.abs(colours[:, None] - colours).max(axis=-1) + 255 * np.eye(5)).min() > 30


def test_counts_along_one_axis_are_a_staircase(bratu, ax):
    plot(bratu, "counts", ax=ax)
    counts, edges, _ = ax.patches[0].get_data()
    assert counts.tolist() == [2] * 7 + [0]
    assert edges == pytest.approx([0.5, *np.arange(0.75, 3.5, 0.5), BRATU_FOLD, 4])
    assert legend(ax) == ["fold"]


def test_a_third_axis_is_sliced(system, ax):
    plot(system, parameters={"b": 1}, ax=ax)
    assert ax.collections[0].get_array().tolist() == [[2] * 4] * 2
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("c", "a")


@pytest.mark.parametrize("most", [1, 2, 5, 12, 200])
def test_classes_darken_steadily_and_cover_every_count(most):
    classes = count_classes(np.arange(-1, most + 1))
    lightness = [np.dot(list(bytes.fromhex(each.colour[1:])), [0.3, 0.59, 0.11]) for each in classes]
    assert (np.diff(lightness) < -5).all()
    ends = [[int(end) for end in each.label.split("–")] for each in classes]
    assert [count for each in ends for count in range(each[0], each[-1] + 1)] == list(range(most + 1))
