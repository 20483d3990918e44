"""A store in a few short tables, for terminals and notebooks."""

import numpy as np

from contdefl.analysis.branch import span
from contdefl.analysis.facts import (
    Facts,
    branch_facts,
    fixed_parameters,
    special_facts,
    suspect_facts,
    totals,
)
from contdefl.analysis.special import KIND_WORDS
from contdefl.analysis.survey import Survey
from contdefl.problem.names import counted
from contdefl.search.listing import Listing, assignments
from contdefl.search.notes import cure_for
from contdefl.search.unseen import in_words
from contdefl.stability.spectrum import NoIndex, without_index
from contdefl.store.records import ArcKind

_ROWS = 12  # in each table


def summary(survey: Survey, rows: int = _ROWS) -> list[Listing]:
    """The overview, the branches, the special points and the audit."""
    facts = totals(survey)
    return [
        _overview(survey, facts),
        _branches(survey, rows),
        _special(survey, rows),
        _audit(survey, facts, rows),
    ]


def _overview(survey: Survey, facts: Facts) -> Listing:
    reader, grid = survey.reader, survey.grid
    axes = [
        f"{name} {span(values[0], values[-1])} ({counted(len(values), 'value')}{', log' * log})"
        for name, values, log in zip(grid.names, grid.values, grid.log, strict=True)
    ]
    notes = ["Grid: " + "; ".join(filter(None, [*axes, assignments(fixed_parameters(survey))]))]
    found = counted(facts["solutions"], "solution")
    if facts["complete"]:
        notes.append(f"Complete: {found} at {counted(facts['points'], 'point')}.")
    else:
        failed = f", {facts['points_failed']:,} failed" if facts["points_failed"] else ""
        notes.append(
            f"Unfinished: {facts['points_done']:,} of {facts['points']:,} points done{failed}, {found}."
        )
        notes.append("Counts may still grow while the sweep runs, or once it is resumed.")
    if facts["solutions_unresolved"]:
        unresolved = counted(facts["solutions_unresolved"], "solution")
        cure = cure_for(reader.options, len(reader.header.variables))
        notes.append(f"Not resolved: {unresolved}, with an error above {reader.options.tolerance:g}. {cure}.")
    if reader.header.time_derivatives:
        index = reader.column("solutions", "index")
        notes.append(f"Stable: {counted(int((index == 0).sum()), 'solution')}.")
        notes += [without_index(count, code) for code in NoIndex if (count := int((index == code).sum()))]
    return Listing(f"Atlas of {reader.header.name} in {reader.location}", notes=notes)


def _branches(survey: Survey, limit: int) -> Listing:
    branches = branch_facts(survey)
    has_index = any(branch["index"] for branch in branches)
    rows = [
        [
            str(branch["branch"]),
            f"{branch['solutions']:,}",
            *(span(*ends) for ends in branch["parameters"].values()),
            *[span(*branch["index"]) if branch["index"] else "-"] * has_index,
        ]
        for branch in branches[:limit]
    ]
    header = ["branch", "solutions", *survey.grid.names, *["index"] * has_index]
    return Listing(f"Branches: {len(branches) or 'none'}", header, rows, _more(len(branches), limit))


def _special(survey: Survey, limit: int) -> Listing:
    special, names = survey.special, survey.grid.names
    kinds = {name: special.kind == kind for kind, name in KIND_WORDS.items()}
    kinds = {name: members for name, members in kinds.items() if members.any()}
    title = "Special points: " + (
        ", ".join(counted(each.sum(), name) for name, each in kinds.items()) or "none"
    )
    notes = []
    if not special.converged.all():
        notes.append(f"Special points that are only roughly located: {(~special.converged).sum():,}.")

    if len(special) > 2 * limit and len(survey.long_axes) > 1:
        swept = special.parameters[:, list(survey.grid.positions)]
        rows = [
            [name, f"{each.sum():,}", *map(span, swept[each].min(axis=0), swept[each].max(axis=0))]
            for name, each in kinds.items()
        ]
        notes = [
            f"A {KIND_WORDS[special.kind[number]]} lies at "
            f"{assignments(dict(zip(names, swept[number], strict=True)), digits=8)}."
            for number in np.flatnonzero(special.axis < 0)[:limit]
        ] + notes
        return Listing(
            title, ["kind", "number", *names], rows, [*notes, "`contdefl info --json` lists them all."]
        )

    measure, has_frequency = next(iter(survey.reader.measures)), bool((special.kind == ArcKind.HOPF).any())
    rows = [
        [
            KIND_WORDS[ArcKind[each["kind"].upper()]] + " (not converged)" * (not each["converged"]),
            *(f"{each['parameters'][name]:.{10 if each['converged'] else 5}g}" for name in names),
            "-"
            if each["kind"] == "escape" or each["measures"][measure] is None
            else f"{each['measures'][measure]:.6g}",
            *[f"{each['frequency']:.8g}" if "frequency" in each else "-"] * has_frequency,
            str(each["branch"]),
            str(each["copies"]),
        ]
        for each in special_facts(survey, np.arange(min(len(special), 2 * limit)))
    ]
    header = ["kind", *names, measure, *["frequency"] * has_frequency, "branch", "copies"]
    return Listing(title, header, rows, _more(len(special), 2 * limit) + notes)


def _audit(survey: Survey, facts: Facts, limit: int) -> Listing:
    suspects, names = survey.audit.suspects, survey.grid.names
    checked = f"{facts['edges_audited']:,} of {counted(facts['edges'], 'grid edge')} checked"
    if len(suspects):
        verdict = f"{counted(len(suspects), 'suspect point')}, where a solution may be missing"
    else:
        verdict = "no suspect points" if facts["edges_audited"] else "nothing could be checked"
    rows = [
        [*(f"{each['parameters'][name]:.10g}" for name in names), str(each["solutions"]), each["reasons"][0]]
        for each in suspect_facts(survey, suspects[:limit])
    ]
    notes = _more(len(suspects), limit) + _searches(survey, facts)
    if facts["points_cut_off"]:
        points = counted(facts["points_cut_off"], "point")
        notes.append(f"Cut off at {points}: more solutions may exist. Narrow the window with --require.")
    if facts["points_continuum"]:
        notes.append(
            f"A continuum of solutions, not counted, at {counted(facts['points_continuum'], 'point')}."
        )
    return Listing(f"Audit: {verdict} ({checked})", [*names, "solutions", "reason"], rows, notes)


def _searches(survey: Survey, facts: Facts) -> list[str]:
    if facts["unseen"] is None:
        return []
    place = assignments({name: facts["unseen_at"][name] for name in survey.grid.names}, digits=6)
    notes = [
        f"Searched in full at {counted(facts['points_searched'], 'point')}. The chance that another round "
        f"would find a new solution is {in_words(facts['unseen'])} at the worst of them, {place}."
    ]
    if count := facts["points_algebraic_tails"]:
        notes.append(
            f"At {count:,} of them a continuum with algebraic tails seems to exist too, and is not counted."
        )
    return notes


def _more(count: int, limit: int) -> list[str]:
    return (
        [f"... and {count - limit:,} more; `contdefl info --json` lists them all."] if count > limit else []
    )
