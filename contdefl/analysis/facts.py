"""What there is to say about a store, as plain data that JSON can hold."""

from math import prod
from typing import Any

import numpy as np

from contdefl.analysis.special import KIND_NAMES
from contdefl.analysis.special_curves import SpecialCurve
from contdefl.analysis.survey import State, Survey
from contdefl.arrays import Floats, Ints
from contdefl.store.records import ArcKind, Remark

Facts = dict[str, Any]


def all_facts(survey: Survey) -> Facts:
    reader, grid = survey.reader, survey.grid
    return {
        "name": reader.header.name,
        "store": reader.location,
        **totals(survey),
        "grid": {name: values.tolist() for name, values in zip(grid.names, grid.values, strict=True)},
        "fixed": fixed_parameters(survey),
        "options": reader.options.settings(),
        "branches": branch_facts(survey),
        "special_points": special_facts(survey, np.arange(len(survey.special))),
        "curves": [curve_facts(curve) for plane in survey.planes() for curve in survey.special_curves(plane)],
        "suspect_points": suspect_facts(survey, survey.audit.suspects),
    }


def totals(survey: Survey) -> Facts:
    reader = survey.reader
    in_state = np.bincount(survey.states, minlength=len(State)).tolist()
    tally = np.bincount(reader.counts[reader.counts >= 0]).tolist()
    return {
        "complete": reader.complete,
        "points": survey.grid.size,
        "points_done": sum(tally),
        "points_failed": in_state[State.FAILED],
        "points_cut_off": in_state[State.CUT_OFF],
        "points_continuum": in_state[State.CONTINUUM],
        "points_by_count": {count: points for count, points in enumerate(tally) if points},
        "solutions": reader.length("solutions"),
        "solutions_unresolved": int(
            (~(reader.column("solutions", "error") <= reader.options.tolerance)).sum()
        ),
        **search_facts(survey),
        "edges": survey.audit.edges,
        "edges_audited": survey.audit.edges_checked,
    }


def search_facts(survey: Survey) -> Facts:
    """`unseen` is the worst of the points with a full search, each by its latest. Format 1 has none."""
    latest = survey.remarked(Remark.SEARCHED)
    worst = max(sorted(latest), key=latest.__getitem__, default=None)
    return {
        "points_searched": len(latest),
        "points_algebraic_tails": len(survey.remarked(Remark.ALGEBRAIC_TAILS)),
        "unseen": None if worst is None else latest[worst],
        "unseen_at": None if worst is None else _named(survey, survey.grid.parameters(np.array(worst))),
    }


def fixed_parameters(survey: Survey) -> dict[str, float]:
    grid = survey.grid
    return {name: value for name, value in _named(survey, grid.base).items() if name not in grid.names}


def branch_facts(survey: Survey) -> list[Facts]:
    """For each branch: its solutions, the range of each swept parameter over them, and of their index."""
    network, grid = survey.network, survey.grid
    branch, count = network.branch[: len(network.order)], network.branch_count

    def ranges(values: Ints, of: Ints) -> Ints:
        low, high = (np.full(count, each, values.dtype) for each in (np.iinfo(values.dtype).max, -1))
        np.minimum.at(low, of, values)
        np.maximum.at(high, of, values)
        return np.stack([low, high], axis=1)

    point = survey.records.point[network.order]
    places = (point // prod(grid.shape[axis + 1 :]) % length for axis, length in enumerate(grid.shape))
    spans = [
        values[ranges(place, branch)].tolist() for values, place in zip(grid.values, places, strict=True)
    ]
    index = survey.reader.column("solutions", "index").astype(np.int32)[network.order]
    indices = ranges(index[index >= 0], branch[index >= 0]).tolist()
    return [
        {
            "branch": number,
            "solutions": size,
            "parameters": {name: span[number] for name, span in zip(grid.names, spans, strict=True)},
            "index": indices[number] if indices[number][1] >= 0 else None,
        }
        for number, size in enumerate(np.bincount(branch, minlength=count).tolist())
    ]


def special_facts(survey: Survey, numbers: Ints) -> list[Facts]:
    special = survey.special
    measures = survey.library.column("measures", special.id[numbers])
    measures = np.where(np.isfinite(measures), measures.astype(object), np.array(None)).tolist()
    return [
        {
            "kind": KIND_NAMES[special.kind[number]],
            "parameters": _named(survey, special.parameters[number]),
            "converged": bool(special.converged[number]),
            "along": survey.grid.names[special.axis[number]] if special.axis[number] >= 0 else None,
            **(
                {"frequency": float(special.frequency[number])}
                if special.kind[number] == ArcKind.HOPF
                else {}
            ),
            "branch": int(special.branch[number]),
            "copies": int(special.copies[number]),
            "measures": dict(zip(survey.reader.measures, values, strict=True)),
        }
        for number, values in zip(numbers, measures, strict=True)
    ]


def curve_facts(curve: SpecialCurve) -> Facts:
    return {
        **vars(curve),
        "parameters": {name: values.tolist() for name, values in curve.parameters.items()},
        "frequency": None if curve.frequency is None else curve.frequency.tolist(),
        "converged": curve.converged.tolist(),
    }


def suspect_facts(survey: Survey, points: Ints) -> list[Facts]:
    return [
        {
            "parameters": _named(survey, parameters),
            "solutions": int(survey.reader.counts[point]),
            "reasons": survey.audit.reasons(point),
            "searched_harder": bool(survey.audit.searched_harder[point]),
        }
        for point, parameters in zip(points, survey.grid.parameters(points), strict=True)
    ]


def _named(survey: Survey, parameters: Floats) -> dict[str, float]:
    return dict(zip(survey.grid.parameter_names, parameters.tolist(), strict=True))
