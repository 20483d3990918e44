"""`contdefl info`."""

import json
import sys
from typing import Annotated

from typer import Exit, Option

from contdefl.cli.arguments import Json, StoreArgument

_Follow = Annotated[
    bool, Option("--follow", help="First draw the progress until the driver ends, and exit as it did.")
]


def info(store: StoreArgument, as_json: Json = False, follow: _Follow = False) -> None:
    """Check a store, and show its counts, branches, special points and audit, and whether it is running."""
    from contdefl.analysis.atlas import open_atlas, survey_of
    from contdefl.analysis.facts import all_facts
    from contdefl.scheduling import onlooker
    from contdefl.store.reader import open_reader
    from contdefl.views.terminal import print_summary

    place = (reader := open_reader(store)).place
    status, message = onlooker.follow(place) if follow else (0, None)
    # The driver first: once it is seen to have ended, its last commit is read.
    driver = onlooker.Driver() if reader.complete or follow else onlooker.driver_of(place)
    survey = survey_of(atlas := open_atlas(store))
    survey.reader.check()
    if as_json:
        print(json.dumps(all_facts(survey) | driver.facts(), indent=2, allow_nan=False))
    else:
        print_summary(atlas)
        if not (survey.reader.complete or follow):
            print(f"\n{driver.in_words(place)}")
    if status:
        print(message, file=sys.stderr)
        raise Exit(status)
