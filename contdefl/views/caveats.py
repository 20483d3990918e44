"""What must be said beside results that may lack solutions."""

import numpy as np

from contdefl.analysis.survey import State, Survey
from contdefl.problem.names import counted
from contdefl.views.palette import FLAGS
from contdefl.views.section import Section


def caveat(survey: Survey, section: Section) -> str:
    """One sentence, or nothing if the sweep is complete and no point of the section is flagged."""
    tally = np.bincount(section.of(survey.states).ravel(), minlength=len(State))
    reasons = ["the sweep is unfinished"] * (not survey.reader.complete)
    reasons += [f"{counted(tally[state], 'point')} {_said(state)}" for state in FLAGS if tally[state]]
    return f"Solutions may be missing: {', '.join(reasons)}." if reasons else ""


def _said(state: State) -> str:
    return "with a continuum" if state is State.CONTINUUM else FLAGS[state].label
