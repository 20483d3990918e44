"""`contdefl report`."""

import sys
from typing import Annotated

from typer import Option

from contdefl.cli.arguments import StoreArgument

_Out = Annotated[str, Option("--out", metavar="FILE.html", help="The page to write.")]


def report(store: StoreArgument, out: _Out) -> None:
    """Write one HTML file that explores a store, and works offline."""
    from contdefl.views.destination import PAGES, Destination

    destination = Destination(out, PAGES, store)

    from contdefl.analysis.atlas import open_atlas
    from contdefl.views.report.write import write_report

    for omission in write_report(open_atlas(store), destination):
        print(omission, file=sys.stderr)
