"""The arrays of a store. The solution table lies at the root, and each other table in a group of its own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.store.chunks import Array
from contdefl.store.header import Header
from contdefl.store.tally import NOT_DONE, Status

ROOT = "zarr.json"
CHECKSUMS = "checksums"  # an attribute of each column
_ROWS_IN_CHUNK = 1 << 15
COEFFICIENTS_IN_CHUNK = 1 << 18

# A column is its type, followed by the dimensions that it has beside the table's own.
_SOLUTION = {
    "point": "int64",
    "degree": "int64",
    "domain": "float64 domain_variable domain_end",
    "error": "float64",
    "blur": "float64",
    "sign": "int8",
    "index": "int64",
    "order_key": "float64",
    "scalars": "float64 scalar",
    "measures": "float64 measure",
    "offset": "int64",
    "coefficients": "float64",
}
_ADDED_TO_SOLUTION = {
    "scales": "float64 solution_component",
    "measure_errors": "float64 measure",
    "eigenvalues": "float64 eigenvalue_rank eigenvalue_part",
    "circle": "int8",
    "pieces": "int64",
    "first_piece": "int64",
    "piece_ends": "float64 domain_end",
    "piece_degree": "int64",
    "piece_offset": "int64",
    "piece_coefficients": "float64",
}
_SOLUTION |= _ADDED_TO_SOLUTION
_ADDED_TO_ARC = {"frequency": "float64", "across": "int8", "across_value": "float64"}
_SPECIAL_CURVE = {
    "step": "int64",
    "kind": "int8",
    "cell": "int64",
    "plane": "int8 plane_axis",
    "parameters": "float64 parameter",
    "frequency": "float64",
    "order_key": "float64",
}
SINCE_FORMAT_2 = {
    "solutions": {*_ADDED_TO_SOLUTION},
    "arcs": {*_ADDED_TO_SOLUTION, *_ADDED_TO_ARC},
    "special_curves": {*_SPECIAL_CURVE},
    "remarks": {"value"},
}
# These columns do not run along their table's rows.
INNER_DIMENSIONS = {
    "coefficients": "coefficient",
    **dict.fromkeys(("piece_ends", "piece_degree", "piece_offset"), "solution_piece"),
    "piece_coefficients": "piece_coefficient",
}
_EDGE = {"source": "int64", "axis": "int8", "direction": "int8"}
_TABLES = {
    "solutions": {**_SOLUTION, "orbit": "int64", "parameters": "float64 parameter"},
    "edges": {**_EDGE, "target": "int64", "outcome": "int8"},
    "arcs": {**_EDGE, "kind": "int8", "value": "float64", "converged": "bool", **_SOLUTION, **_ADDED_TO_ARC},
    "special_curves": _SPECIAL_CURVE,
    "handovers": {**_EDGE, "point": "int64"},
    "remarks": {"point": "int64", "remark": "int8", "value": "float64"},
    "visits": {
        "start": "int64 parameter",
        "stop": "int64 parameter",
        "step": "int64",
        "failed": "bool",
        "solutions": "int64",
        "handovers": "int64",
    },
    "requests": {"point": "int64", "step": "int64", "visits": "int64"},
}
GROUPS = tuple(table for table in _TABLES if table != "solutions")
NAMES = {  # that an axis cannot have
    *("n_solutions", "point_status", "solution", "coefficient", "parameter", "measure", "scalar"),
    *("solution_component", "eigenvalue_rank", "eigenvalue_part", "plane_axis", *INNER_DIMENSIONS.values()),
    *("domain_variable", "domain_end", *GROUPS, *(f"solution_{name}" for name in _TABLES["solutions"])),
}


class Layout:
    def __init__(self, header: Header) -> None:
        grid = header.grid
        self.dimensions = header.dimensions or _dimension_names(grid.names)
        self.labels = labels = {
            "parameter": grid.names,
            "measure": tuple(header.measures),
            "scalar": header.scalars,
            "domain_variable": header.variables,
            "domain_end": ("low", "high"),
        }
        widths = {dimension: len(names) for dimension, names in labels.items()}
        widths["solution_component"] = len(header.unknowns) + len(header.scalars)
        widths |= {"eigenvalue_rank": header.eigenvalues, "eigenvalue_part": 3, "plane_axis": 2}
        self.tables = {
            table: {
                name: _column(table, name, column, widths, self.dimensions)
                for name, column in columns.items()
            }
            for table, columns in _TABLES.items()
        }
        self.coordinates: list[tuple[Array, NDArray[Any]]] = [
            (axis_array(dimension, len(values)), values)
            for dimension, values in zip(self.dimensions, grid.values, strict=True)
        ] + [
            (Array(dimension, "string", (dimension,), (len(names),)), np.array(names, dtype=object))
            for dimension, names in labels.items()
        ]
        note = {"long_name": "number of solutions", "comment": "-1 where not done or failed"}
        self.counts = Array("n_solutions", "int32", self.dimensions, grid.shape, note, NOT_DONE)
        flags = {"flag_values": list(Status), "flag_meanings": " ".join(s.name.lower() for s in Status)}
        self.status = Array("point_status", "int8", self.dimensions, grid.shape, flags, Status.PENDING)

    def whole_arrays(self) -> list[Array]:
        """The arrays of fixed shape, each of which is one chunk."""
        return [*(array for array, _ in self.coordinates), self.counts, self.status]


def axis_array(dimension: str, count: int) -> Array:
    return Array(dimension, "float64", (dimension,), (count,))


def column_type(table: str, name: str) -> str:
    return _TABLES[table][name].split()[0]


def _column(table: str, name: str, column: str, widths: dict[str, int], axes: tuple[str, ...]) -> Array:
    """In a tree of xarray's, a group's dimensions must differ from those of the root."""
    dtype, *across = column.split()
    path = f"solution_{name}" if table == "solutions" else f"{table}/{name}"
    rows = COEFFICIENTS_IN_CHUNK if name.endswith("coefficients") else _ROWS_IN_CHUNK
    rows //= max(widths["eigenvalue_rank"], 1) if name == "eigenvalues" else 1
    shape = (rows, *(widths[dimension] for dimension in across))
    along = INNER_DIMENSIONS.get(name, table.removesuffix("s"))
    if table == "arcs" and name in INNER_DIMENSIONS:
        along = f"arc_{along.removeprefix('solution_')}"
    while along in axes:
        along += "_"
    return Array(path, dtype, (along, *across), shape)


def _dimension_names(parameters: tuple[str, ...]) -> tuple[str, ...]:
    """The parameters' own names, with underscores added to one that is taken.

    Case is ignored, because some file systems ignore it. Zarr keeps names that start with __ for itself.
    """
    taken, names = set(NAMES), []
    for name in parameters:
        name = f"parameter{name}" if name.startswith("__") else name
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        names.append(name)
    return tuple(names)
