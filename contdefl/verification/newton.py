"""Newton's method on a batch of starts that lie near roots already."""

from dataclasses import dataclass

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.spectral.system import Linearization, System
from contdefl.verification.sensitivity import Axis, Gauge, Sensitivity, norms

# Steps are relative to the size of each unknown.
CLOSE = 1e-4  # after a step this small, the same Jacobian gives the last step, the tangents and the sign
FAR = 0.05  # a longer step is damped
HALVINGS = 6
ITERATIONS = 80  # a singular root needs dozens
PUSH = 0.02
SETBACKS = 3  # steps that fail to shrink, before a start is given up
ROUNDING = 1e-13  # a misfit below this is as near to zero as the residual can be computed
NO_ROOT = 1e-6  # small steps with a misfit above this come from a cusp in the equation, not from a root
ILL_CONDITIONED = 1e6  # amplifications from here on are tested for a singular root
SINGULAR = 1e12
CACHED_ENTRIES = 2**19  # of the Jacobians in one batch, so that they stay in the processor's cache


@dataclass(frozen=True)
class Correction:
    """The outcome for each start. Only `converged` has a meaning for a row that did not."""

    gauge: Gauge
    x: Floats
    parameters: Floats
    converged: Bools
    drowned: Bools  # the residual is at rounding level over a long stretch, so no root can be placed
    noise: Floats  # the relative size of the steps, if rounding stopped them shrinking; otherwise 0
    amplification: Floats  # about the condition number of J
    sign: Ints  # of det J; 0 at a singular root
    index: Ints
    load: Floats
    response: Floats
    tangents: Floats  # (batch, axes, size)

    @property
    def system(self) -> System:
        return self.gauge.system


def correct(
    system: System,
    x: Floats,
    parameters: Floats,
    *,
    tolerance: float,
    axes: tuple[Axis, ...] = (),
    iterations: int = ITERATIONS,
) -> Correction:
    """Iterate until the error is far below the tolerance."""
    with np.errstate(all="ignore"):
        result = _unsolved(system, x, parameters, axes)
        newton = _Newton(result, axes, max(1e-2 * min(tolerance, 1e-7), 1e-14))
        for rows in batches(system, len(x)):
            newton.iterate(rows, iterations)
            newton.accept_stalled(rows[~result.converged[rows]])
            newton.mark_singular(
                rows[result.converged[rows] & ~(result.amplification[rows] < ILL_CONDITIONED)]
            )
    return result


def _unsolved(system: System, x: Floats, parameters: Floats, axes: tuple[Axis, ...]) -> Correction:
    count = len(x)
    return Correction(
        gauge=Gauge(system, parameters),
        x=x.copy(),
        parameters=parameters,
        converged=np.zeros(count, dtype=bool),
        drowned=np.zeros(count, dtype=bool),
        noise=np.zeros(count),
        amplification=np.ones(count),
        sign=np.zeros(count, dtype=np.int64),
        index=np.full(count, -1),
        load=np.zeros_like(x),
        response=np.zeros_like(x),
        tangents=np.zeros((count, len(axes), system.size)),
    )


def batches(system: System, count: int) -> list[Ints]:
    size = max(1, CACHED_ENTRIES // system.size**2)
    return [np.arange(start, min(start + size, count)) for start in range(0, count, size)]


class _Newton:
    """Fills in a Correction."""

    def __init__(self, result: Correction, axes: tuple[Axis, ...], target: float) -> None:
        self.result, self.axes, self.target = result, axes, target
        self.gauge, self.system = result.gauge, result.system
        self.best_x, self.best_residual = result.x.copy(), np.full(len(result.x), np.inf)

    def iterate(self, rows: Ints, iterations: int) -> None:
        result = self.result
        previous, setbacks = np.full(len(rows), np.inf), np.zeros(len(rows), dtype=int)
        going = np.isfinite(norms(result.x[rows]))
        for _ in range(iterations):
            rows, previous, setbacks = rows[going], previous[going], setbacks[going]
            if not len(rows):
                return
            x, parameters = result.x[rows], result.parameters[rows]
            jacobians = self.system.linearize(x, parameters)
            self._remember_best(rows, x, norms(jacobians.residual))
            step = jacobians.solve(np.arange(len(rows)), jacobians.residual)
            scales = self.gauge.scales(x, rows)
            size, length = norms(step / scales), norms(step)
            if len(far := np.flatnonzero(size > FAR)):
                step[far] *= self._damping(jacobians, far, x[far], parameters[far], step[far])[:, None]
            result.x[rows] = x - step
            if len(close := np.flatnonzero(size <= CLOSE)):
                self._finish(jacobians, close, rows[close], scales[close], size[close])
            setbacks += length > 0.95 * previous
            previous = length
            going = ~result.converged[rows] & (setbacks <= SETBACKS) & np.isfinite(norms(step))

    def _remember_best(self, rows: Ints, x: Floats, residual: Floats) -> None:
        better = residual < self.best_residual[rows]
        self.best_x[rows[better]], self.best_residual[rows[better]] = x[better], residual[better]

    def _damping(
        self, jacobians: Linearization, rows: Ints, x: Floats, parameters: Floats, step: Floats
    ) -> Floats:
        """The share of each step after which the next is shorter (Deuflhard's test), or NaN if none is."""
        shares, trying = np.full(len(rows), np.nan), np.arange(len(rows))
        for share in 0.5 ** np.arange(HALVINGS):
            residual = self.system.residual(x[trying] - share * step[trying], parameters[trying])
            shorter = norms(jacobians.solve(rows[trying], residual)) <= (1 - share / 4) * norms(step[trying])
            shares[trying[shorter]] = share
            if not len(trying := trying[~shorter]):
                break
        return shares

    def _finish(self, jacobians: Linearization, own: Ints, rows: Ints, scales: Floats, size: Floats) -> None:
        result = self.result
        found = self.gauge.sensitivity(
            jacobians, own, result.x[rows], result.parameters[rows], scales, self.axes
        )
        last, amplification = norms(found.step / scales), norms(found.response / scales)
        contracting = (last <= 0.1 * size) & (2 * last * last <= self.target * size)
        jacobian_holds = amplification * size <= 1e-2
        done = ((size <= self.target) | (contracting & jacobian_holds)) & (found.misfit <= NO_ROOT)
        result.x[rows[last < size]] -= found.step[last < size]
        self._record(jacobians, own, rows, done, found, amplification)

    def _record(
        self,
        jacobians: Linearization,
        own: Ints,
        rows: Ints,
        done: Bools,
        found: Sensitivity,
        amplification: Floats,
    ) -> None:
        if not done.any():
            return
        result, rows = self.result, rows[done]
        result.converged[rows], result.amplification[rows] = True, amplification[done]
        result.sign[rows], result.index[rows] = jacobians.signature(own[done])
        result.load[rows], result.response[rows] = found.load[done], found.response[done]
        result.tangents[rows] = found.tangents[done]

    def accept_stalled(self, rows: Ints) -> None:
        """At an ill-conditioned root, rounding errors drive the steps. The residual then has to decide."""
        rows = rows[np.isfinite(self.best_residual[rows])]
        if not len(rows):
            return
        result, own = self.result, np.arange(len(rows))
        x, parameters = self.best_x[rows], result.parameters[rows]
        jacobians, scales = self.system.linearize(x, parameters), self.gauge.scales(x, rows)
        found = self.gauge.sensitivity(jacobians, own, x, parameters, scales, self.axes)
        size = norms(found.step / scales)
        done = (found.misfit <= ROUNDING) | ((size <= 1e-9) & (found.misfit <= 1e-9))
        amplification = norms(found.response / scales)
        if (loose := done & ~(size < CLOSE / 10)).any():
            away = found.response[loose] * (PUSH / amplification[loose, None])
            size[loose] = norms((self._after_a_push(rows[loose], x[loose] + away) - x[loose]) / scales[loose])
            result.drowned[rows[loose]] = ~(size[loose] < PUSH / 10)
        result.x[rows], result.noise[rows] = x, np.where(loose, np.maximum(size, CLOSE / 10), size)
        self._record(jacobians, own, rows, done & ~result.drowned[rows], found, amplification)

    def _after_a_push(self, rows: Ints, x: Floats) -> Floats:
        """Where the iteration gets to from x. It comes back to a singular root only if that is isolated."""
        again = _Newton(_unsolved(self.system, x, self.result.parameters[rows], ()), (), self.target)
        again.iterate(np.arange(len(rows)), ITERATIONS)
        return np.where(again.result.converged[:, None], again.result.x, again.best_x)

    def mark_singular(self, rows: Ints) -> None:
        """A root is singular if J^-1 changes wholly within the distance to which rounding fixes the root."""
        result = self.result
        singular = ~(result.amplification[rows] < SINGULAR)
        if len(doubtful := rows[~singular]):
            response = result.response[doubtful]
            reach = np.maximum(1e-7, 10 * result.noise[doubtful]) / result.amplification[doubtful]
            beside = self.system.linearize(
                result.x[doubtful] + reach[:, None] * response, result.parameters[doubtful]
            )
            other = beside.solve(np.arange(len(doubtful)), result.load[doubtful])
            singular[~singular] = ~(norms(other - response) < 0.3 * norms(response))
        result.sign[rows[singular]], result.index[rows[singular]] = 0, -1
