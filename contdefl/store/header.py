"""What a store is a sweep of. It is fixed at creation, and kept in the root's attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from contdefl import __version__
from contdefl.arrays import Floats
from contdefl.problem.grid import Grid, is_geometric
from contdefl.problem.guesses import guess_from_json
from contdefl.problem.language.grouping import as_first_released
from contdefl.problem.options import Options

FORMAT = "contdefl"
FORMAT_VERSION = 2


@dataclass(frozen=True)
class Header:
    name: str
    problem: str  # the text of a problem file
    variables: tuple[str, ...]
    unknowns: tuple[str, ...]
    scalars: tuple[str, ...]
    measures: dict[str, str]  # name -> expression, in the order of the stored columns
    grid: Grid
    options: Options
    tiles: tuple[int, ...]  # how many along each axis
    seeded_from: str | None = None
    version: str = __version__  # of the package that created the store
    orientation: int | None = 1  # the stored signs of det J, times the solver's; None in format 1
    time_derivatives: bool = False  # whether the problem has any
    dimensions: tuple[str, ...] = field(default=(), compare=False)  # of the axes, once the store exists

    @property
    def eigenvalues(self) -> int:
        """How many are stored for each solution."""
        return self.options.eigenvalues * self.time_derivatives

    def attributes(self, dimensions: Sequence[str]) -> dict[str, Any]:
        """As JSON. The values of the axes are left to the coordinates called `dimensions`."""
        grid = self.grid
        axes = zip(grid.names, dimensions, grid.values, grid.log, self.tiles, strict=True)
        return {
            "contdefl_version": self.version,
            "name": self.name,
            "problem": self.problem,
            "variables": self.variables,
            "unknowns": self.unknowns,
            "scalars": self.scalars,
            "measures": list(self.measures.items()),
            "grid": {
                "parameters": list(zip(grid.parameter_names, grid.base.tolist(), strict=True)),
                "axes": [
                    {"name": name, "dimension": dimension, "count": len(values), "log": log, "tiles": tiles}
                    for name, dimension, values, log, tiles in axes
                ],
            },
            "options": self.options.settings(),
            **({"guesses": self.options.guesses} if self.options.guesses else {}),
            "seeded_from": self.seeded_from,
            "orientation": self.orientation,
            "time_derivatives": self.time_derivatives,
        }

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any], values: Sequence[Floats]) -> "Header":
        axes, base = attributes["grid"]["axes"], dict(attributes["grid"]["parameters"])
        grid = Grid(
            names=tuple(axis["name"] for axis in axes),
            values=tuple(values),
            positions=tuple(list(base).index(axis["name"]) for axis in axes),
            base=np.array(list(base.values()), dtype=float),
            log=tuple(axis["log"] or is_geometric(own) for axis, own in zip(axes, values, strict=True)),
            parameter_names=tuple(base),
        )
        options = attributes["options"] | {
            "guesses": tuple(map(guess_from_json, attributes.get("guesses", ())))
        }
        text = str if "time_derivatives" in attributes else as_first_released
        return cls(
            name=attributes["name"],
            problem=text(attributes["problem"]),
            variables=tuple(attributes["variables"]),
            unknowns=tuple(attributes["unknowns"]),
            scalars=tuple(attributes["scalars"]),
            measures={name: text(each) for name, each in attributes["measures"]},
            grid=grid,
            options=Options(**{**options, "require": tuple(map(text, options["require"]))}),
            tiles=tuple(axis["tiles"] for axis in axes),
            seeded_from=attributes["seeded_from"],
            version=attributes["contdefl_version"],
            orientation=attributes.get("orientation"),
            time_derivatives=attributes.get("time_derivatives", False),
            dimensions=tuple(axis["dimension"] for axis in axes),
        )
