"""Stores for all the views' tests. Only two are solved for; the others are drawn or made up."""

from dataclasses import replace

import numpy as np
import pytest
from distributed import Client
from matplotlib.figure import Figure

from contdefl import Problem, load_problem, open_atlas, sweep
from contdefl.problem.grid import Box
from contdefl.store.records import Remark
from tests.analysis.sketch import Sketch, cusp, pitchfork
from tests.spectral.planar.squares import on_disc
from tests.stability.dynamics import evolving
from tests.store.samples import findings_at, header_for, write_store
from tests.views.stores import A_VALUES, B_VALUES, HOSTILE_MEASURE, HOSTILE_NAME


def swept(problem, values, path):
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **local) as client:
        return sweep(problem, values, path, client=client, effort=0.05)


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    return tmp_path_factory.mktemp("views")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="session")
def bratu(stores):
    return swept(load_problem("bratu"), {"lam": np.linspace(0.5, 4, 8)}, stores / "bratu.zarr")


@pytest.fixture(scope="session")
def swinging(stores):
    """A string whose first mode grows at the rate (a - b^2) / 2."""
    equation = "u_tt = u'' + 0.1*u_xxt + (0.1*pi^2 + a - b^2)*u_t + 1"
    problem = evolving(equation, parameters={"a": 0, "b": 0})
    return swept(problem, {"a": [-0.5, 0.5, 1.5], "b": [0, 1]}, stores / "swinging.zarr")


@pytest.fixture(scope="session")
def ring(stores):
    """Made-up functions for two unknowns on an annulus, of which the first is called a circle."""
    rims = ["u(0.5, theta) = u(1, theta) = 0", "v(0.5, theta) = v(1, theta) = 0"]
    problem = on_disc(
        ["laplacian(u) = s", "laplacian(v) = u"], rims, 0.5, unknowns="u, v", parameters={"s": 1}
    )
    (stores / "ring.toml").write_text(problem.text)
    header = header_for(stores / "ring.toml", {"s": [1, 2]})
    findings = findings_at(header, [0], degrees=(4, 5))
    findings.solutions.domain[:] = [[0.5, 1], [0, 2 * np.pi]]
    findings.solutions.circle[:] = 1
    return open_atlas(write_store(stores / "ring.zarr", header, findings))


@pytest.fixture(scope="session")
def folded(stores):
    """u^3 - a u = b."""
    return cusp(A_VALUES, B_VALUES).write(stores / "folded.zarr")


@pytest.fixture(scope="session")
def hostile(stores):
    texts = {"description": "</script><script>document.title = 'ran'</script>"}
    sketch = pitchfork(measures={HOSTILE_MEASURE: "u(1)"}, **texts)[0]
    sketch.problem = Problem.from_text(sketch.problem.text.replace('"sketch"', f'"{HOSTILE_NAME}"'))
    return sketch.write(stores / "hostile.zarr")


@pytest.fixture(scope="session")
def empty(stores):
    return Sketch({"a": [1, 2, 3]}).write(stores / "empty.zarr")


@pytest.fixture(scope="session")
def unfinished(stores):
    """Along a = 0: none, none, one that is cut off, not done, failed. Along a = 1 the first is suspect."""
    sketch = Sketch({"a": [0, 1, 2], "b": [1, 10, 100, 1000, 10000]})
    sketch.solution(2, even=3)
    sketch.solution(10, even=4)
    sketch.remarks.append((2, Remark.CUT_OFF))
    return sketch.write(stores / "unfinished.zarr", done=Box((0, 0), (3, 3)), failed=Box((0, 4), (1, 5)))


@pytest.fixture(scope="session")
def square(stores):
    """Three made-up functions on the rectangle [0, 2] x [0, 1] at s = 1; the first two share an orbit."""
    sides = ["u(0, y) = 0", "u(2, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"]
    domain, path = {"x": [0, 2], "y": [0, 1]}, stores / "square.toml"
    problem = Problem(
        unknowns="u", domain=domain, parameters={"s": 1}, equations="laplacian(u) = s", conditions=sides
    )
    path.write_text(problem.text)
    header = header_for(path, {"s": [1, 2]})
    findings = findings_at(header, [0, 0, 0], degrees=(3, 6))
    findings.solutions.domain[:, 0, 1] = 2
    findings.solutions.order_key[:] = [1, 2, 3]
    findings = replace(findings, orbit=findings.orbit[[0, 0, 2]])
    return open_atlas(write_store(stores / "square.zarr", header, findings))


@pytest.fixture(scope="session")
def system(stores):
    """Made-up functions for two unknowns and a scalar, two at each point of a grid with three axes."""
    path = stores / "system.toml"
    problem = Problem(
        unknowns=["u", "branch"],
        domain={"x": [0, 1]},
        parameters={"a": 0, "b": 0, "c": 0},
        scalars={"k": 1},
        equations=["u'' + a*branch = k", "branch'' + b*u = c"],
        conditions=["u(0) = 0", "u(1) = 0", "branch(0) = 0", "branch(1) = 0", "u'(0) = 1"],
        measures={"first": "u(0.5)", "second": "branch(0.5)"},
    )
    path.write_text(problem.text)
    header = header_for(path, {"a": [0, 1], "b": [0, 1, 2], "c": [0, 1, 2, 3]})
    return open_atlas(write_store(stores / "system.zarr", header, findings_at(header, np.arange(48) // 2)))
