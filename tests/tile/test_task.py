from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from contdefl import load_problem
from contdefl.errands import complete
from contdefl.problem.grid import Box, make_grid
from contdefl.problem.problem import resolve_options
from contdefl.store.records import ArcKind, HandoverRows, Outcome, Remark
from contdefl.tile import task
from contdefl.tile.job import GridPart, Job
from tests.shorthand import ode
from tests.store.samples import header_for, solution_rows

NOTHING = np.empty(0, dtype=np.int64)
NEUMANN = ("u'(0) = 0", "u'(1) = 0")


def first_job(problem, values, box=None, measure="u(0.5)", **options):
    grid = make_grid(problem, values)
    return Job(
        problem=problem.text,
        grid=GridPart.around(grid, Box((0,) * len(grid.shape), grid.shape)),
        options=resolve_options(problem, **{"effort": 0.1, **options}),
        measures=(measure,),
        box=box or Box((0,) * len(grid.shape), grid.shape),
        first_visit=True,
        known=solution_rows(replace(header_for("bratu", {"lam": [1]}), unknowns=problem.model.unknowns), []),
        handovers=HandoverRows(NOTHING, NOTHING, NOTHING, NOTHING),
        suspects=NOTHING,
    )


def run_job(job):
    return complete(task.run_job(job))


def counts(job, findings):
    return np.bincount(findings.solutions.point, minlength=job.grid.whole().size).reshape(job.grid.shape)


def outcomes(findings):
    return Counter(map(Outcome, findings.edges.outcome))


def test_a_closed_sheet_is_filled_in_and_every_edge_is_accounted_for():
    # The constant solutions lie on the sphere a^2 + b^2 + u^2 = 1.
    values = np.linspace(-1.21, 1.23, 9)
    job = first_job(
        ode("100*u'' + 1 - a^2 - b^2 - u^2", NEUMANN, a=0, b=0),
        {"a": values, "b": values},
        require="max(abs(u)) < 2",
    )
    findings = run_job(job)
    inside = np.add.outer(values**2, values**2) < 1
    np.testing.assert_array_equal(counts(job, findings), 2 * inside)
    radii = np.column_stack(
        [job.grid.whole().parameters(findings.solutions.point), findings.solutions.measures]
    )
    np.testing.assert_allclose((radii**2).sum(axis=1), 1, atol=1e-10)
    within, across = 2 * (inside[1:] & inside[:-1]).sum(), 2 * (inside[1:] != inside[:-1]).sum()
    assert outcomes(findings) == {Outcome.LINKED: 2 * within, Outcome.FOLDED: across}


@pytest.mark.parametrize(("highest", "full_searches"), [(3.0, 0), (3.74, 1)])
def test_a_tile_off_the_lattice_is_searched_in_full_if_what_it_finds_ends_there(highest, full_searches):
    # Bratu's fold lies in the box only on the second grid.
    grid = {"lam": np.linspace(0.1, highest, 81)}
    findings = run_job(first_job(load_problem("bratu"), grid, Box((72,), (79,)), effort=1))
    assert len(findings.solutions.point) >= 4
    assert (findings.remarks.remark == Remark.SEARCHED).sum() == full_searches


def test_special_points_on_the_grid_are_single_solutions_and_branches_go_on_past_them():
    job = first_job(ode("u'' + a*u - u^3", ["u(0) = 0", "u(pi) = 0"], (0, "pi"), a=0), {"a": np.arange(6.0)})
    findings = run_job(job)
    assert counts(job, findings).tolist() == [1, 1, 3, 3, 3, 5]
    assert sorted(findings.solutions.point[findings.solutions.sign == 0]) == [1, 4]
    assert set(findings.remarks.remark) == {Remark.SEARCHED}


def test_a_branch_that_leaves_the_window_is_recorded_as_such():
    job = first_job(load_problem("bratu"), {"lam": [1, 2, 3]}, require="max(u) < 3")
    findings = run_job(job)
    assert counts(job, findings).tolist() == [1, 2, 2]
    assert outcomes(findings) == {Outcome.LINKED: 3, Outcome.LEFT_WINDOW: 1}


def test_a_fold_on_an_edge_out_of_the_box_is_rounded_and_the_other_edge_is_handed_over():
    job = first_job(load_problem("bratu"), {"lam": [2, 3, 4]}, Box((1,), (2,)))
    sent = run_job(job)
    assert outcomes(sent) == {Outcome.FOLDED: 1}
    assert (sent.arcs.kind == ArcKind.FOLD).sum() == 1
    assert sent.handovers.point.tolist() == [0, 0]

    handovers = replace(sent.handovers, source=np.arange(2))
    next_job = replace(
        job,
        box=Box((0,), (1,)),
        first_visit=False,
        known=sent.solutions,
        handovers=handovers,
    )
    received = run_job(next_job)
    assert outcomes(received) == {Outcome.LINKED: 2}
    assert sorted(received.solutions.measures[:, 0]) == pytest.approx(
        [0.328952421341, 2.89553126549], abs=1e-10
    )
    assert not len(received.handovers.point)


def test_points_where_the_equation_has_no_value_are_not_called_empty():
    job = first_job(ode("u'' + sqrt(a)*exp(u)", a=1), {"a": np.linspace(-2, 1, 61)})
    remarks = run_job(job).remarks
    assert remarks.point[remarks.remark == Remark.UNEVALUABLE].tolist() == list(range(40))


def test_the_same_job_gives_the_same_bits():
    job = first_job(load_problem("bratu"), {"lam": [1, 2, 4]})
    np.testing.assert_array_equal(run_job(job).solutions.coefficients, run_job(job).solutions.coefficients)
