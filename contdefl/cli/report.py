"""`contdefl report`."""

import sys
from typing import Annotated

from typer import Option

from contdefl.cli.arguments import StoreArgument

_Out = Annotated[str, Option("--out", metavar="FILE.html", help="The page to write.")]


def report(store: StoreArgument, out: _Out) -> None:
    """Write one HTML file that explores a store, and works offline."""
    from contdefl.views.destination import Destination

    destination = Destination(out, (".html", ".htm"), store)

    from contdefl.analysis.atlas import open_atlas, survey_of
    from contdefl.views.report.page import report_page

    page, omissions = report_page(survey_of(open_atlas(store)))
    with destination.open() as file:
        file.write(page.encode(errors="replace"))
    for omission in omissions:
        print(omission, file=sys.stderr)
