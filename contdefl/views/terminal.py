"""A store's summary in the terminal."""

import sys

from rich.console import Console
from rich.text import Text

from contdefl.analysis.atlas import Atlas, survey_of
from contdefl.analysis.summary import summary
from contdefl.search.listing import Listing
from contdefl.views.terminal_map import count_map


def print_summary(atlas: Atlas) -> None:
    """Print the overview, the map of counts, the branches, the special points and the audit."""
    survey = survey_of(atlas)
    console = Console(file=sys.stdout, soft_wrap=True)
    overview, *tables = (_styled(part, console.encoding) for part in summary(survey))
    counts = Text("\n").join(count_map(survey, console.width))
    counts.plain = _writable(counts.plain, console.encoding)
    console.print(Text("\n\n").join([overview, counts, *tables]))


def _styled(listing: Listing, encoding: str) -> Text:
    text = Text(_writable(listing.text(), encoding))
    text.stylize("bold", 0, len(listing.title))
    return text


def _writable(text: str, encoding: str) -> str:
    return text.encode(encoding, errors="replace").decode(encoding)
