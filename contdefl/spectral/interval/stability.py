"""The number of unstable modes of a steady solution on an interval.

The solution is read as a steady state of u_t = F, with each equation F signed so that its diffusion is
positive. The index counts the eigenvalues of the linearisation that have a positive real part. There is none
where that evolution is not defined or not well posed.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.problem.symbolic.switches import jump_switches
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.expansion import Expansion, gauss_places
from contdefl.spectral.interval.inertia import DEGREE, NODES, OUTWARD, count_by_inertia, with_graded_poles
from contdefl.spectral.interval.linearisation import coefficients_along
from contdefl.spectral.legendre import differentiate, gauss, gauss_vandermonde, vandermonde
from contdefl.spectral.measures.points import chunks
from contdefl.spectral.measures.quantities import Quantities

RADIANS = 14  # of the fastest unstable mode, that one piece resolves to rounding
UNEVEN = 1.05  # the power that spaces the parts of a piece
MOST_PIECES = 20_000
LARGEST_EIGENPROBLEM = 1600
HARDY = 0.25  # a far field whose reaction exceeds this / distance^2 has endless unstable modes
LAYER_RATE = 22.459  # large, and unlike any number in a user's Robin condition
NEUTRAL = 1e-11  # a growth rate that is this small, relative to the equation's terms, is rounding


def unstable_modes(
    model: Model, expand: Callable[[Ints], Expansion], count: int, leaders: Ints | None
) -> Ints:
    """Where all modes are real, the index can change only where J is singular. See `Space.indices`."""
    index = np.full(count, NO_INDEX)
    if not _has_evolution(model):
        return index

    def fill(rows: Ints) -> None:
        if len(rows):
            solutions = expand(rows)
            for part in chunks(len(rows), len(solutions.degrees) * NODES * DEGREE):
                index[rows[part]] = _count(solutions[part])

    if leaders is None or len(leaders) == count or not _has_real_modes(model):
        fill(np.arange(count))
        return index
    fill(leaders)
    followers = np.setdiff1d(np.arange(count), leaders)
    before, after = (index[leaders[leaders.searchsorted(followers) - back]] for back in (1, 0))
    index[followers] = before
    fill(followers[before != after])
    return index


def _count(solutions: Expansion) -> Ints:
    index, conditions = np.full(len(solutions), NO_INDEX), _conditions(solutions)
    breaks = _subdivided(solutions.breaks, -(-solutions.degrees // DEGREE))
    terms = _terms(solutions, breaks)
    sound = _is_well_posed(solutions.model, terms, conditions, np.ptp(breaks, axis=1))
    if not sound.any():
        return index
    solutions, conditions, breaks, terms = solutions[sound], conditions[sound], breaks[sound], terms[:, sound]
    touches = conditions.any(axis=(2, 4))
    separated = terms.shape[2] == 1 and ((touches.sum(axis=1) == 1) & (touches.sum(axis=2) == 1)).all()
    # A solution can be much smoother than its unstable modes, as u = 0 is.
    parts = np.ceil(_radians(terms, breaks, separated) / RADIANS).clip(1, MOST_PIECES + 1).astype(np.int64)
    if parts.sum() > (MOST_PIECES if separated else LARGEST_EIGENPROBLEM // (DEGREE * terms.shape[2])):
        return index
    # A piece with fixed ends must not share an eigenvalue with the whole, as an even part of it can.
    parts[0] += parts.sum() == 1 and conditions[..., 1].any()
    finer, poles = _subdivided(breaks, parts), None
    if separated:
        finer, poles = with_graded_poles(solutions, finer)
    terms = terms if finer.shape == breaks.shape else _terms(solutions, finer)
    if poles is not None:
        index[sound] = count_by_inertia(terms[:, :, 0, 0], conditions[:, :, 0].sum(axis=1), finer, poles)
    else:
        index[sound] = [
            _count_by_eigenvalues(terms[:, row], conditions[row], np.diff(finer[row]))
            for row in range(len(finer))
        ]
    return index


def _subdivided(breaks: Floats, parts: Ints) -> Floats:
    piece = np.repeat(np.arange(len(parts)), parts)
    shares = (np.arange(len(piece)) - (np.cumsum(parts) - parts)[piece]) / parts[piece]
    return np.hstack([breaks[:, piece] + shares**UNEVEN * np.diff(breaks)[:, piece], breaks[:, -1:]])


def _terms(solutions: Expansion, breaks: Floats) -> Floats:
    """(derivative, batch, equation, unknown, piece, node): the reaction, the drift and the diffusion."""
    terms = coefficients_along(solutions, np.add(*gauss_places(breaks, NODES)))
    terms *= np.sign(np.einsum("bii->bi", terms[2, ..., 0]))[:, :, None, None]
    return terms.reshape(*terms.shape[:-1], -1, NODES)


def _conditions(solutions: Expansion) -> Floats:
    """(batch, condition, unknown, end, derivative): made homogeneous, in the values and slopes."""
    model, quantities = solutions.model, Quantities(solutions)
    conditions = np.zeros((len(solutions), len(model.conditions), len(model.unknowns), 2, 2))
    for i, condition in enumerate(model.conditions):
        for atom in condition.atoms:
            if isinstance(atom, PointValue) and isinstance(end := atom.place[0], End):
                weight = condition.derivative(atom)(quantities)
                conditions[:, i, atom.field.unknown, end, atom.field.derivative[0]] = weight
    return conditions


def _is_well_posed(model: Model, terms: Floats, conditions: Floats, lengths: Floats) -> Bools:
    terms = terms.reshape(*terms.shape[:4], -1)
    own = np.einsum("biiq->biq", terms[2])
    batch, count = own.shape[:2]
    sound = np.isfinite(terms.sum(axis=(0, 2, 3, 4)) + conditions.sum(axis=(1, 2, 3, 4)))
    sound &= (own > 0).all(axis=(1, 2))
    if terms[2][:, ~np.eye(count, dtype=bool)].any():
        sound[sound] = (np.linalg.eigvals(terms[2, sound].transpose(0, 3, 1, 2)).real > 0).all(axis=(1, 2))
    # Lopatinskii: the conditions must pin down the thin layers, exp(-rate * distance), at both ends.
    layers = conditions[..., 0] + conditions[..., 1] * OUTWARD * (LAYER_RATE / lengths)[:, None, None, None]
    layers = layers.reshape(batch, 2 * count, -1)[sound]
    for axis in (2, 1, 2):
        layers = np.nan_to_num(layers / np.linalg.norm(layers, axis=axis, keepdims=True))
    sound[sound] = np.abs(np.linalg.det(layers)) > 1e-12
    for end, place in enumerate(model.domain[0]):
        if place is None:
            far = terms[0, sound, :, :, -end] / own[sound, :, -end, None]
            sound[sound] = (np.linalg.eigvals(far).real * lengths[sound, None] ** 2 <= HARDY).all(axis=1)
    return sound


def _radians(terms: Floats, breaks: Floats, separated: bool) -> Floats:
    """(pieces,): the most by which an unstable mode can turn or grow on each."""
    reaction, drift, _ = terms / np.einsum("bii...->bi...", terms[2])[:, :, None]
    own = np.einsum("bii...->bi...", reaction)
    # The geometric mean of two couplings does not depend on the unknowns' units.
    growth = own - np.abs(own) + np.sqrt(np.abs(reaction * reaction.swapaxes(1, 2))).sum(axis=2)
    convection = np.abs(np.einsum("bii...->bi...", drift))
    rates = np.sqrt(np.maximum(growth - separated * convection**2 / 4, 0))
    # Next to an end a drift may have a pole, which the median passes over.
    layers = np.median(convection, axis=3) / 2
    rates = np.maximum(
        rates[..., 2:-2].max(axis=3), np.minimum(layers, 8 * RADIANS / np.ptp(breaks, axis=1)[:, None, None])
    )
    return (rates.max(axis=1) * np.diff(breaks)).max(axis=0)


def _count_by_eigenvalues(terms: Floats, conditions: Floats, widths: Floats) -> int:
    """For systems and for conditions that join the ends, whose modes may oscillate in time."""
    from scipy.linalg import matrix_balance  # slow to import, and only systems need it

    count, pieces, size = terms.shape[1], len(widths), DEGREE + 1
    trials, tests, at_ends = _trials_and_tests()
    # In units in which the unknowns act on each other about equally.
    couplings = np.abs(terms[0] / np.einsum("ii...->i...", terms[2])[:, None]).mean(axis=(2, 3))
    units = matrix_balance(couplings * (1 - np.eye(count)), permute=False, separate=True)[1][0]
    terms, conditions = terms * (units / units[:, None])[..., None, None], conditions * units[:, None, None]
    stretch = (2 / widths) ** np.arange(3)[:, None]
    blocks = np.einsum("kijpq,kp,kfq,tq->pitjf", terms, stretch, trials, tests, optimize=True)
    operator = np.einsum("pq,pitjf->pitqjf", np.eye(pieces), blocks).reshape(-1, pieces * count * size)
    mass = np.kron(np.eye(pieces * count), tests @ trials[0].T)
    ends = np.einsum(
        "ekf,kp,pq,ij->epikqjf", at_ends, stretch[:2], np.eye(pieces), np.eye(count), optimize=True
    )
    ends = ends.reshape(2, pieces, count, 2, -1)
    rows = np.einsum("cjek,ejkn->cn", conditions, ends[[0, 1], [0, -1]])
    rows = np.vstack([(ends[0, 1:] - ends[1, :-1]).reshape(-1, mass.shape[1]), rows])
    # Shifted and inverted, the modes of about the shift's rate come out to full precision. Each equation has
    # its own time scale, and those that lie far apart get a shift each.
    diffusions, reactions = (np.abs(np.einsum("ii...->i...", terms[k])).mean(axis=(1, 2)) for k in (2, 0))
    scales = np.pi * (diffusions * (2 / widths.sum()) ** 2 + reactions)
    groups = np.split(np.argsort(scales), np.flatnonzero(np.diff(np.log10(np.sort(scales))) > 6) + 1)
    unstable, slowest = 0, 0.0
    for group in groups:
        shift = np.sqrt(scales[group].min() * scales[group].max())
        bordered = np.vstack([operator - shift * mass, rows])
        weights = 1 / np.abs(bordered).max(axis=1)
        try:
            inverse = weights[:, None] * np.linalg.solve(bordered.T * weights, mass.T)
            rates = shift + 1 / np.linalg.eigvals(inverse[: len(mass)])
        except np.linalg.LinAlgError:
            return NO_INDEX
        # Rates near degree^4 belong to the discretisation, not to the equation.
        fastest = scales[group].max() + diffusions[group].max() * (2 / widths.max()) ** 2 * DEGREE**4 / 100
        unstable += int(
            ((rates.real > NEUTRAL * shift) & (slowest <= np.abs(rates)) & (np.abs(rates) < fastest)).sum()
        )
        slowest = fastest
    return unstable


@lru_cache
def _trials_and_tests() -> tuple[Floats, Floats, Floats]:
    """(derivative, function, node), the weighted tests (function, node), and (end, derivative, function)."""
    series = np.array([differentiate(np.eye(DEGREE + 1), times) for times in range(3)])
    trials = series @ gauss_vandermonde(NODES, DEGREE).T
    at_ends = (series[:2] @ vandermonde(OUTWARD, DEGREE).T).transpose(2, 0, 1)
    return trials, trials[0, :-2] * gauss(NODES)[1], at_ends


@lru_cache(maxsize=32)
def _has_evolution(model: Model) -> bool:
    """Whether the model is the steady state of second-order equations with conditions at the ends.

    One that has time derivatives of its own needs none to be assumed.
    """
    if model.linearised or model.scalars or model.interfaces or set(model.orders) != {2}:
        return False
    local = all(_is_second_order(atom) for equation in model.equations for atom in equation.atoms)
    at_ends = all(_is_at_an_end(atom) for condition in model.conditions for atom in condition.atoms)
    jumps_move = any(
        isinstance(atom, Field) for switch in jump_switches(model.equations) for atom in switch.atoms
    )
    return local and at_ends and not jumps_move


@lru_cache(maxsize=32)
def _has_real_modes(model: Model) -> bool:
    """As those of Sturm and Liouville's problem are: one equation, and no condition that joins the ends."""
    places = (
        {atom.place for atom in each.atoms if isinstance(atom, PointValue)} for each in model.conditions
    )
    return len(model.unknowns) == 1 and all(len(ends) == 1 for ends in places)


def _is_second_order(atom: Atom) -> bool:
    return isinstance(atom, Parameter | Coordinate) or (isinstance(atom, Field) and atom.derivative[0] <= 2)


def _is_at_an_end(atom: Atom) -> bool:
    if isinstance(atom, PointValue):
        return isinstance(atom.place[0], End) and atom.field.derivative[0] <= 1
    return isinstance(atom, Parameter)
