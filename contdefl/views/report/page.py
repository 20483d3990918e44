"""Put the page together, thinning the store until it fits."""

from html import escape
from importlib.resources import files
from string import Template

from contdefl import __version__
from contdefl.analysis.summary import summary
from contdefl.analysis.survey import Survey
from contdefl.search.listing import Listing
from contdefl.views.caveats import caveat
from contdefl.views.report.lattice import Lattice
from contdefl.views.report.payload import MAX_MEASURES, payload
from contdefl.views.section import Section

DATA_BYTES = 13_000_000  # plotly.js adds 5 MB
_TRIAL_WEIGHT = 3000
_MAX_WEIGHT = 150_000  # beyond this the page is slow, however small
_TABLE_ROWS = 250
_SCRIPTS = ("data.js", "drawing.js", "map.js", "diagram.js", "solutions.js", "main.js")


def report_page(survey: Survey, data_bytes: int = DATA_BYTES) -> tuple[str, list[str]]:
    """The HTML, and a sentence for each thing that it leaves out."""
    reader = survey.reader
    lattice, data = _fitted(survey, data_bytes)
    omissions = _omissions(survey, lattice)
    notices = filter(None, [caveat(survey, Section(survey.grid, {})), *omissions])
    overview, branches, special, audit = summary(survey, _TABLE_ROWS)
    page = Template(_asset("page.html")).substitute(
        name=escape(reader.header.name),
        description=escape(reader.problem.description),
        overview=Listing("", notes=overview.notes).html(),
        notices="".join(f'<p class="notice">{escape(notice)}</p>' for notice in notices),
        problem=reader.problem._repr_html_(),
        options=_options(survey).html(),
        branches=branches.html(),
        special=special.html(),
        audit=audit.html(),
        version=__version__,
        style=_asset("report.css"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
        data=data,
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    return page, omissions


def _fitted(survey: Survey, data_bytes: int) -> tuple[Lattice, str]:
    """A small trial shows how many bytes a solution takes, with its share of the curves."""
    lattice = Lattice.within(survey, _TRIAL_WEIGHT)
    data = payload(survey, lattice)
    if not lattice.is_whole and len(data) < data_bytes:
        # Curves take a smaller share of a finer lattice, so the trial's rate is on the high side.
        lattice = Lattice.within(survey, min(1.2 * lattice.weight * data_bytes / len(data), _MAX_WEIGHT))
        data = payload(survey, lattice)
    while len(data) > data_bytes and lattice.most > 1:
        lattice = Lattice.within(survey, 0.9 * lattice.weight * data_bytes / len(data))
        data = payload(survey, lattice)
    return lattice, data


def _omissions(survey: Survey, lattice: Lattice) -> list[str]:
    grid, measures = survey.grid, len(survey.reader.measures)
    omissions = []
    if not lattice.is_whole:
        axes = [
            f"{len(kept):,} of the {length:,} values of {name}"
            for name, kept, length in zip(grid.names, lattice.kept, grid.shape, strict=True)
            if len(kept) < length
        ]
        omissions.append(
            f"Thinned to stay small: the page holds {' and '.join(axes)}. "
            "Its curves, tables and audit come from the whole store."
        )
    if measures > MAX_MEASURES:
        omissions.append(f"The page holds the first {MAX_MEASURES} of the {measures} measures.")
    return omissions


def _options(survey: Survey) -> Listing:
    header = survey.reader.header
    options = header.options.settings() | {"require": "; ".join(header.options.require) or "nothing more"}
    rows = [[name, "automatic" if value is None else str(value)] for name, value in options.items()]
    rows += [["seeded from", header.seeded_from]] if header.seeded_from else []
    return Listing("Options", ["option", "value"], rows, [f"Swept by contdefl {header.version}."])


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")
