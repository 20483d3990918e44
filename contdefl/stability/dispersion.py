"""The growth of short waves, from the linearised equations with their coefficients frozen at some places.

A wave exp(i k x + σ t) needs det(J(ik) + σ M(ik) + σ² N(ik)) = 0. The roots σ(k) tell what no one mesh can:
whether ever shorter waves grow ever faster, and the shortest waves that a mesh must resolve so as to miss no
unstable mode. A solution can be far smoother than its modes, as u = 0 is.

Arrays run over (piece, place, direction, wavenumber), and then over the roots.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from contdefl.arrays import Bools, Complexes, Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import End
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.measures.quantities import Quantities
from contdefl.spectral.space import Waves
from contdefl.stability.coefficients import ALIKE, Coefficients

LADDER = 2.9 * 2 ** np.append(np.arange(0, 12, 0.5), np.arange(12, 27))  # radians in the domain's length
DIRECTIONS = {1: np.ones((1, 1)), 2: np.array([[1, 0], [0, 1], [0.6, 0.8]])}
ROUNDING = 1e-12  # a root this much larger than the least is infinite
NEUTRAL, FAINT = 1e-6, 1e-3  # shares of a root's size, for its real part
ABOVE = 0.01  # the share by which a wave must outgrow the shortest, to need resolving
RISING = 1.5  # from one of the last wavenumbers to the next, which is twice as large


def dispersion_of(state: Expansion, earlier: Dispersion | None) -> Dispersion:
    """Along a branch it changes slowly, and an earlier one will mostly do."""
    coefficients, layers = Coefficients.of(state), _layer_rates(state)
    if earlier and earlier.holds_for(state, coefficients, layers):
        return earlier
    return Dispersion(state, coefficients, layers)


class Dispersion:
    def __init__(self, state: Expansion, coefficients: Coefficients, layers: Floats) -> None:
        self._coefficients, self._layers, self._breaks = coefficients, layers, state.breaks[0]
        lengths, pieces = np.diff(state.domain[0])[:, 0], len(state.degrees)
        longest = (lengths * [1, state.domain[0, 0, 1]] if state.model.is_polar else lengths).max()
        roots = _roots(coefficients.symbols(DIRECTIONS[state.variables][:, None] * LADDER[:, None] / longest))
        self._numbers = LADDER / lengths[0]  # as if the longest side lay along the first variable
        roots = roots.reshape(pieces, -1, *roots.shape[-2:])
        self._sizes = np.abs(roots)
        real = np.where(np.abs(roots.real) < NEUTRAL * self._sizes, 0, roots.real)
        growth = _growth(real, self._sizes)
        shortest, before = growth[..., -1], growth[..., -2]
        self.is_ill_posed = bool(((shortest > 0) & (shortest > RISING * np.abs(before))).any())
        # Such a root belongs to a quantity that evolves place by place, so each place adds a mode.
        stays = self._sizes[..., -1, :] < RISING * np.fmin.reduce(self._sizes[..., -2, :], axis=-1)[..., None]
        self.grows_pointwise = bool((stays & (real[..., -1, :] > 0)).any())
        limits = np.where(shortest < RISING * np.minimum(before, 0), -np.inf, shortest)
        self.limit = float(limits.max())  # of the growth of short waves
        # (pieces, wavenumbers): the growth, wherever it is clearly above that of the shortest waves there
        least = limits + ABOVE * np.abs(np.nan_to_num(limits, neginf=0))
        raised = _with_summits(growth)
        self._growth = np.where(raised > least[..., None], raised, -np.inf).max(axis=1)

    def holds_for(self, state: Expansion, coefficients: Coefficients, layers: Floats) -> bool:
        is_alike = np.array_equal(state.breaks[0], self._breaks) and coefficients.are_like(self._coefficients)
        return is_alike and bool((np.abs(layers - self._layers) <= ALIKE * layers).all())

    @cached_property
    def slowest(self) -> float:
        """About the size of the smoothest modes' growth rates."""
        sizes = self._sizes[..., :3, :]
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        return float(np.exp(np.log(sizes).mean())) if sizes.size else 1.0

    @cached_property
    def fastest(self) -> float:
        """About the largest size that an unstable mode's growth rate can have."""
        waves = self.waves(0.0)
        in_band = self._numbers <= 2 * np.maximum(waves.numbers, waves.layers.max())[:, None]
        return float(np.fmax.reduce(self._sizes.swapaxes(1, 2)[in_band], axis=None, initial=0))

    def waves(self, growth: float) -> Waves:
        """Those that may grow faster than this, and than the shortest waves do."""
        numbers = np.where(self._growth > growth, np.append(self._numbers[1:], np.inf), 0)
        return Waves(self._breaks, numbers.max(axis=1), self._layers)


def _growth(real: Floats, sizes: Floats) -> Floats:
    """The fastest at each wavenumber. Where it has faded beside the frequency, it stays as it last was.

    Frozen coefficients misjudge such growth, as that of a tapered beam, so it must never pass for ill-posed.
    """
    growth = np.fmax.reduce(real, axis=-1, initial=-np.inf)
    is_faint = ((real == growth[..., None]) & (real != 0) & (np.abs(real) < FAINT * sizes)).any(axis=-1)
    last = np.maximum.accumulate(np.where(is_faint, np.arange(growth.shape[-1]), -1), axis=-1)
    return np.where((growth == 0) & (last >= 0), np.take_along_axis(growth, last, axis=-1), growth)


def _with_summits(growth: Floats) -> Floats:
    """Each peak is raised by about its steps, as a narrow band may lie between two wavenumbers."""
    raised, before, here, after = growth.copy(), growth[..., :-2], growth[..., 1:-1], growth[..., 2:]
    is_peak: Bools = (here > before) & (here > after) & np.isfinite(before + after)
    raised[..., 1:-1] += np.where(is_peak, np.minimum(here - before, here - after) + (here - before) / 2, 0)
    return raised


def _roots(symbols: Complexes) -> Complexes:
    """As reciprocals of the eigenvalues of -J^-1 M, or of its companion matrix; NaN where infinite."""
    stiffness, unknowns = symbols[0], symbols.shape[-1]
    masses = np.concatenate(list(symbols[1:]), axis=-1)
    if unknowns == 1:
        top = -masses / stiffness
    else:
        is_regular = np.isfinite(np.linalg.slogdet(stiffness)[1])[..., None, None]
        top = -np.linalg.solve(np.where(is_regular, stiffness, np.eye(unknowns)), masses * is_regular)
    matrices = np.tile(np.eye(top.shape[-1], k=-unknowns, dtype=complex), (*top.shape[:-2], 1, 1))
    matrices[..., :unknowns, :] = np.where(np.isfinite(top), top, 0)
    reciprocals = matrices[..., 0] if matrices.shape[-1] == 1 else np.linalg.eigvals(matrices)
    sizes = np.abs(reciprocals)
    return np.where(sizes > ROUNDING * sizes.max(axis=-1, keepdims=True), 1 / reciprocals, np.nan)


def _layer_rates(state: Expansion) -> Floats:
    """(2,): a condition such as u' = 1000 u may feed a mode that falls off from its end at that rate."""
    rates, quantities = np.zeros(2), Quantities(state)
    for position, lower, higher in _balances(state.model):
        condition = state.model.conditions[position]
        ratio = -condition.derivative(lower)(quantities) / condition.derivative(higher)(quantities)
        end, gap = lower.place[0], higher.field.derivative[0] - lower.field.derivative[0]
        assert isinstance(end, End)
        if np.isfinite(ratio).all() and (gap > 1 or (ratio * (2 * end - 1) > 0).all()):
            rates[end] = max(rates[end], np.abs(ratio).max() ** (1 / gap))
    return rates


@lru_cache(maxsize=32)
def _balances(model: Model) -> list[tuple[int, PointValue, PointValue]]:
    """Each condition of an interval that holds two derivatives at one end, with the lower and the higher."""
    return [
        (position, lower, higher)
        for position, condition in enumerate(model.conditions if len(model.variables) == 1 else ())
        for lower, higher in combinations(
            sorted(
                (atom for atom in condition.atoms if isinstance(atom, PointValue)),
                key=lambda value: (value.field.derivative, repr(value)),
            ),
            2,
        )
        if isinstance(lower.place[0], End)
        and lower.place == higher.place
        and lower.field.derivative < higher.field.derivative
    ]
