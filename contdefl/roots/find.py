"""LSTR-deflation for any algebraic system."""

import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contdefl.arrays import EPSILON, Floats
from contdefl.errors import InputError, RunError
from contdefl.roots.attempts import GAVE_UP, ROOT, UNDEFINED, Attempts, attempt_all
from contdefl.roots.dense import DenseSystem
from contdefl.roots.newton import DIFFERENCE

# At effort 1 the search ends after this many starts without a new root, and this many more for each root.
PATIENCE, PATIENCE_PER_ROOT = 128, 8
METHODS = ("lstr", "newton")
_STARTS_AT_ONCE = 32
_MAX_ITERATIONS = 200
_REACHES = (1, 0.3, 0.01, 1e-5)  # of deflation, from the paper's down to one that leaves close roots in view
_UNDERFLOW = 1e-150  # an equation that is this small all around a point has only decayed, as exp(-x^2) does
# A singular root is located only to a fractional power of rounding. Two finds this close, relative to
# their size, are one root unless the residual rises between them.
_CLUSTER = 1e-3
_NOISE = 1e-7  # an iteration that stalls with this misfit has met the errors of fun or of the differences


def find_roots(
    fun: Callable[[Floats], ArrayLike],
    x0: ArrayLike,
    jac: Callable[[Floats], ArrayLike] | None = None,
    *,
    method: str = "lstr",
    effort: float = 1.0,
    max_roots: int = 200,
    seed: int = 0,
) -> Floats:
    """The distinct real roots of `fun` that LSTR-deflation finds, one in each row, nearest to x0 first.

    `fun` maps a vector of n numbers to n numbers or more, and `jac` to their Jacobian, which is otherwise
    taken by differences. `x0` is one start, or one in each row. Each is used again for as long as it leads to
    new roots; then come random starts around them and around the roots, until they stop finding any.
    `effort` multiplies that patience, and 0 leaves only x0. `method` is "lstr" or "newton".

    NaN, a `ValueError` or an `ArithmeticError` from `fun` marks a point outside its domain. `x0` also sets
    the scale of each unknown, and `seed` is that of the random starts. Reaching `max_roots` gives a warning.
    No root found gives an array without rows.
    """
    given = _checked_starts(x0)
    _check_options(method, effort, max_roots, seed)
    system = _system(fun, jac, given[0])
    deflated = roots = given[:0]
    rng = np.random.default_rng(seed)
    starts, with_every_reach, idle, evaluated = given, True, 0, False
    while len(starts) and len(roots) <= max_roots:
        tried = starts.repeat(len(_REACHES), axis=0) if with_every_reach else starts
        scales = _scales(tried, given)
        ended, room = Attempts.at(tried, scales, _REACHES), np.vstack([deflated, tried])
        with np.errstate(all="ignore"):
            known = attempt_all(
                system, ended, np.empty(0), room, len(deflated), _MAX_ITERATIONS, method == "newton"
            )
        deflated = room[:known]
        evaluated |= bool((ended.outcome != UNDEFINED).any())
        fruitful = np.zeros(len(tried), bool)
        nearly = (ended.outcome == GAVE_UP) & (ended.misfit <= _NOISE)
        for row in np.flatnonzero((ended.outcome == ROOT) | nearly):
            if _is_new_root(ended.x[row], roots, scales[row], system):
                roots, fruitful[row] = np.vstack([roots, ended.x[row]]), True
        idle = 0 if fruitful.any() else idle + len(starts)
        starts = np.unique(tried[fruitful], axis=0)
        with_every_reach = len(starts) > 0
        if not len(starts) and idle < effort * (PATIENCE + PATIENCE_PER_ROOT * len(roots)):
            starts = _random_starts(np.concatenate([given, roots]), given, rng)
    if not evaluated:
        raise RunError("fun could not be evaluated at any start. Give an x0 at which it is finite.")
    if len(roots) > max_roots:
        warnings.warn(
            f"There are more than max_roots = {max_roots} roots: the list is cut off.", stacklevel=2
        )
    return roots[np.argsort(np.linalg.norm(roots - given[0], axis=1), kind="stable")][:max_roots]


def _scales(starts: Floats, given: Floats) -> Floats:
    typical = np.abs(given).max(axis=0)
    return np.maximum(np.abs(starts), np.where(typical > 0, typical, 1))


def _random_starts(centres: Floats, given: Floats, rng: np.random.Generator) -> Floats:
    around = centres[rng.integers(len(centres), size=_STARTS_AT_ONCE)]
    spread = 10 ** rng.uniform(-1.5, 1.5, (_STARTS_AT_ONCE, 1))
    return around + spread * _scales(around, given) * rng.standard_normal(around.shape)


@np.errstate(all="ignore")
def _is_new_root(root: Floats, roots: Floats, scales: Floats, system: DenseSystem) -> bool:
    around = root + _CLUSTER * np.vstack([np.diag(scales), -np.diag(scales)])
    if (np.abs([system.function(point) for point in around]) < _UNDERFLOW).all(axis=0).any():
        return False
    for other in roots[np.linalg.norm((roots - root) / scales, axis=1) < _CLUSTER]:
        points = root + np.array([[0], [1], [0.38], [0.62]]) * (other - root)
        residual, jacobian = (
            np.abs([each(point) for point in points]) for each in (system.function, system.jacobian)
        )
        rounding = 100 * EPSILON * (jacobian @ scales).max(axis=0)
        if (residual[2:] <= 4 * residual[:2].max(axis=0) + rounding).all():
            return False
    return True


def _system(fun: Callable[..., Any], jac: Callable[..., Any] | None, start: Floats) -> DenseSystem:
    size = len(start)
    with np.errstate(all="ignore"):
        try:
            count = np.size(fun(start.copy()))
        except ArithmeticError:
            count = size
    if count < size:
        raise InputError(f"fun gives {count} of the {size} values that isolated roots need. Add equations.")

    def function(point: Floats) -> Floats:
        return _evaluated("fun", fun, point, (count,))

    def jacobian(point: Floats) -> Floats:
        if jac is not None:
            return _evaluated("jac", jac, point, (count, size))
        steps = DIFFERENCE * np.where(point, np.maximum(np.abs(point), 1e-3 * least), least)
        return np.transpose([function(point + step) - function(point - step) for step in np.diag(steps)]) / (
            2 * steps
        )

    least = np.where(start, np.abs(start), 1)
    return DenseSystem(function, jacobian)


def _evaluated(name: str, function: Callable[..., Any], point: Floats, shape: tuple[int, ...]) -> Floats:
    """NaN where the point is outside the function's domain, which `math` reports by raising."""
    try:
        values = np.asarray(function(point.copy()))
    except (ArithmeticError, ValueError):
        return np.full(shape, np.nan)
    if values.size != np.prod(shape) or values.dtype.kind not in "iufc":
        raise InputError(
            f"{name} must return numbers of shape {shape}, not {values.dtype} of shape {values.shape}."
        )
    return np.where(values.imag == 0, values.real, np.nan).reshape(shape)


def _checked_starts(x0: ArrayLike) -> Floats:
    try:
        starts = np.atleast_2d(np.asarray(x0).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        starts = np.empty((0, 0))
    if starts.ndim > 2 or not starts.size or not np.isfinite(starts).all():
        raise InputError("x0 must be a vector of finite real numbers, or a matrix with a start in each row.")
    return starts


def _check_options(method: object, effort: object, max_roots: object, seed: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be {' or '.join(map(repr, METHODS))}, not {method!r}.")
    if not isinstance(effort, Real) or not 0 <= float(effort) < np.inf:
        raise InputError(f"effort must be a number, 0 or more; not {effort!r}.")
    for name, value, least in [("max_roots", max_roots, 1), ("seed", seed, 0)]:
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} must be a whole number, {least} or more; not {value!r}.")
