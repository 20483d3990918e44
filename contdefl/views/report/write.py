"""The public `report`."""

import os
from os import PathLike
from pathlib import Path

from contdefl.analysis.atlas import Atlas, open_atlas, survey_of
from contdefl.errors import InputError
from contdefl.problem.names import quoted
from contdefl.store.place import Location
from contdefl.views.destination import PAGES, Destination
from contdefl.views.report.page import report_page


def report(results: Atlas | Location, out: str | PathLike[str]) -> Path:
    """Write one HTML file that explores an atlas, or the store at a path or URL, and return its path.

    The page works offline, and says so if it had to leave something out.
    """
    if not isinstance(out, str | PathLike):
        raise InputError(f"A report is written to a path, such as report.html, not to {quoted(out)}.")
    atlas = results if isinstance(results, Atlas) else open_atlas(results)
    write_report(atlas, Destination(os.fspath(out), PAGES, survey_of(atlas).reader.place.address))
    return Path(out)


def write_report(atlas: Atlas, destination: Destination) -> list[str]:
    """Returns a sentence for each thing that the page leaves out."""
    page, omissions = report_page(survey_of(atlas))
    with destination.open() as file:
        file.write(page.encode(errors="replace"))
    return omissions
