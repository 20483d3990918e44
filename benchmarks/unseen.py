"""Checks `search.unseen` against what further rounds do find.

    python -m benchmarks unseen

The cases are the tests' reference problems that have several solutions, and random problems that shooting has
counted. Each search goes on for twice as long as it would have. After every round the estimate is set against
whether the next round found a new solution, and whether one was missing at all.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from contdefl import Problem
from contdefl.errands import complete
from contdefl.problem.problem import resolve_options
from contdefl.search import rounds
from tests.search.shooting import by_shooting, random_case

DATA = Path(__file__).parents[1] / "tests/data"
EFFORTS = (0.25, 0.5, 1.0)
SEEDS, RANDOM_CASES = 6, 75  # the efforts take turns among them
BINS = (0, 0.01, 0.02, 0.05, 0.2, 1)


def reference_cases() -> list[dict[str, Any]]:
    cases = (
        case for name in ("field", "classic") for case in json.loads((DATA / f"{name}.json").read_text())
    )
    return [case for case in cases if len(case["values"]) > 1]


def observe(case: dict[str, Any] | int, effort: float, seed: int) -> list[tuple[float, bool, bool, bool]]:
    """For each round but the last: the estimate, a find in the next, a miss, and whether it would end."""
    problem = random_case(case).problem() if isinstance(case, int) else Problem(**case["problem"])
    options, enough, seen = resolve_options(problem, effort=effort), rounds.ENOUGH, list[rounds.Progress]()
    with patch.object(rounds, "ENOUGH", enough / 2):
        point, rng = problem.parameter_values({}), np.random.default_rng(seed)
        complete(rounds.search(problem, point, options, rng, watch=seen.append))
    count = max(
        len(by_shooting(random_case(case)) if isinstance(case, int) else case["values"]), seen[-1].solutions
    )
    end = next((each for each in seen if each.unseen <= enough / effort), seen[-1])
    return [
        (here.unseen, there.solutions > here.solutions, here.solutions < count, here is end)
        for here, there in pairwise(seen)
    ]


def measure() -> dict[str, Any]:
    runs = [(case, EFFORTS[k % len(EFFORTS)], k) for case, k in product(reference_cases(), range(SEEDS))]
    runs += [(2000 + k, EFFORTS[k % len(EFFORTS)], k) for k in range(RANDOM_CASES)]
    with ProcessPoolExecutor() as pool:
        observed = list(pool.map(observe, *zip(*runs, strict=True)))
    unseen, found, missed, is_end = np.array([row for rows in observed for row in rows]).T
    efforts = np.repeat([effort for _, effort, _ in runs], [len(rows) for rows in observed])

    def summary(rows: Any) -> dict[str, float]:
        means = {"estimate": unseen, "next_round_found": found, "was_incomplete": missed}
        return {
            "rounds": int(rows.sum()),
            **{name: round(each[rows].mean(), 4) for name, each in means.items()},
        }

    return {
        "searches": len(runs),
        "by_estimate": {
            f"{low} to {high}": summary((low < unseen) & (unseen <= high)) for low, high in pairwise(BINS)
        },
        "at_the_end": {effort: summary((efforts == effort) & (is_end > 0)) for effort in EFFORTS},
    }
