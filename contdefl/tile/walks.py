"""The errands that carry a solution along an axis by natural steps."""

from contdefl.arrays import Floats
from contdefl.continuation.natural import Run
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.window import inside
from contdefl.stability.analyser import analyser_for
from contdefl.verification.refinement import OVERHEAD, Verifier
from contdefl.verification.verified import Verified

ITERATIONS_IN_A_STEP = 20  # with its verification, in units of the cost
STEP_OVERHEAD = 5e-4
STEPS_IN_A_SPECTRUM = 5
SERIES_IN_A_STEP, SKETCH_BYTES = 4, 1000  # a solution comes with its probes, and sketches of its slopes


def work_of_steps(verifier: Verifier, source: Verified, verified_steps: int) -> float:
    cost = verifier.geometry.space_for(source.expansion).cost
    step = STEP_OVERHEAD + ITERATIONS_IN_A_STEP * cost
    step *= STEPS_IN_A_SPECTRUM if source.expansion.model.linearised else 1
    return OVERHEAD + (1 + verified_steps) * step


def bytes_of_steps(source: Verified, verified_steps: int) -> int:
    return verified_steps * (SKETCH_BYTES + SERIES_IN_A_STEP * source.expansion.coefficients.nbytes)


def glimpse(verifier: Verifier, source: Verified, axis: int, value: Floats) -> Verified | None:
    step = Run(verifier, source, axis, value)
    return step.glimpse() if step else None


def walk(
    problem: Problem, options: Options, verifier: Verifier, source: Verified, axis: int, values: Floats
) -> tuple[list[Verified], bool]:
    """Batches of solutions at the first so many values, and whether the next step has failed."""
    batches, analyser = list[Verified](), analyser_for(problem.model, options)
    while len(values) and (not batches or inside(problem, options, source.expansion)[0]):
        if not (run := Run(verifier, source, axis, values).solutions(analyser)):
            return batches, True
        batches += run
        source, values = run[-1][-1], values[sum(map(len, run)) :]
    return batches, False
