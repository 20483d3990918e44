"""Columns of numbers as the tables that users get. Only `frame` needs pandas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.errors import InputError
from contdefl.problem.names import quoted

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]


def check_measures(measures: Sequence[object]) -> None:
    for text in measures:
        if not isinstance(text, str):
            raise InputError(f'Give each measure as text, as in table("u(0.5)"), not {quoted(text)}.')


def fact_columns(
    index: Ints,
    orbit: Ints,
    circle: Bools | None,
    degree: Ints,
    error: Floats,
    resolved: Bools,
    spectra: Floats,
) -> Columns:
    """`spectra` is (solutions, eigenvalues, parts). What is not defined is masked."""
    facts: Columns = {"index": np.ma.masked_less(index, 0), "orbit": orbit}
    facts |= {} if circle is None else {"circle": circle}
    facts |= {"degree": degree, "error": error, "resolved": resolved}
    for k, (real, imaginary, *_) in enumerate(spectra.transpose(1, 2, 0)):
        facts[f"eigenvalue_{k}_re"] = np.ma.masked_invalid(real)
        facts[f"eigenvalue_{k}_im"] = np.ma.masked_invalid(imaginary)
    return facts


def frame(columns: Columns) -> pd.DataFrame:
    import pandas as pd

    def plain(column: Any) -> Any:
        if isinstance(column, np.ma.MaskedArray) and column.dtype == float:
            return column.filled(np.nan)
        if isinstance(column, np.ma.MaskedArray):
            return pd.arrays.IntegerArray(column.data, np.ma.getmaskarray(column))
        return column

    return pd.DataFrame({name: plain(column) for name, column in columns.items()})


def joined(named: Columns, ours: Columns, more_named: Columns, more_ours: Columns) -> Columns:
    """The columns in this order. A user's name that is also one of ours gets an underscore."""
    taken = {*named, *ours, *more_named, *more_ours}

    def renamed(columns: Mapping[str, Any]) -> Columns:
        result = {}
        for name, column in columns.items():
            if name in ours or name in more_ours:
                while name in taken:
                    name += "_"
                taken.add(name)
            result[name] = column
        return result

    return renamed(named) | ours | renamed(more_named) | more_ours
