"""Eigenfunctions as users hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from contdefl.search.evaluation import domain_of, evaluated
from contdefl.search.listing import growth_rate
from contdefl.spectral.expansion import Expansion


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """The shape v of a perturbation v e^(σt), where σ is `eigenvalue`. Call it as a solution is called.

    Its largest modulus is 1. Its values are complex if σ is.
    """

    eigenvalue: complex
    _parts: Expansion  # real and imaginary, with the scalars' own changes
    _solution: Expansion

    @property
    def scalars(self) -> dict[str, Any]:
        """The perturbation of each unknown number."""
        return dict(zip(self._parts.model.scalars, self._joined(self._parts.scalars).tolist(), strict=True))

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        """The ends of each variable."""
        return domain_of(self._parts)

    def __call__(
        self, *points: ArrayLike, derivative: int | Sequence[int] = 0, unknown: str | None = None
    ) -> NDArray[Any]:
        """The values at the points."""
        in_place = replace(self._parts, scalars=np.repeat(self._solution.scalars, 2, axis=0))
        return self._joined(evaluated(in_place, "mode", points, derivative, unknown))

    def _joined(self, parts: NDArray[Any]) -> NDArray[Any]:
        return parts[0] + 1j * parts[1] if self.eigenvalue.imag else parts[0]

    def __repr__(self) -> str:
        return f"<Mode with the eigenvalue {growth_rate(self.eigenvalue)}>"


def parts_of(mode: Mode) -> Expansion:
    return mode._parts
