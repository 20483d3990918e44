"""Read a store with xarray and NumPy alone: contdefl need not be installed.

python examples/read_a_store_with_xarray.py [STORE]

The default is the bratu.zarr that from_store_to_figure.py leaves.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.polynomial import legendre

store = sys.argv[1] if len(sys.argv) > 1 else "bratu.zarr"
if "://" not in store and not Path(store).exists():
    sys.exit(f"There is no {store}. Name a store, or run from_store_to_figure.py first.")

data = xr.open_zarr(store)
counts, unknowns, variables = data.n_solutions.load(), data.attrs["unknowns"], data.attrs["variables"]
print(f"{data.attrs['name']}: {data.sizes['solution']} solutions over {dict(counts.sizes)}")

# `solution_point` counts the grid points in C order.
point = counts.values.argmax()
place = zip(counts.dims, np.unravel_index(point, counts.shape), strict=True)
print("The most are at", {name: float(counts[name][index]) for name, index in place})

for row in np.flatnonzero(data.solution_point.values == point):
    solution = data.isel(solution=row)
    shape = (len(unknowns), *[int(solution.solution_degree) + 1] * len(variables))
    start = int(solution.solution_offset)
    coefficients = data.solution_coefficients[start : start + np.prod(shape)].values.reshape(shape)

    # The series run over [-1, 1], onto which `solution_domain` is mapped, so 0 is the middle.
    for name, series in zip(unknowns, coefficients, strict=True):
        middle = legendre.legval(0, series) if len(variables) == 1 else legendre.legval2d(0, 0, series)
        print(f"  row {row}: {name} = {middle:.8f} in the middle of the domain")
