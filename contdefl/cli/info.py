"""`contdefl info`."""

import json

from contdefl.cli.arguments import Json, StoreArgument


def info(store: StoreArgument, as_json: Json = False) -> None:
    """Check a store, and show its counts, branches, special points and audit."""
    from contdefl.analysis.atlas import open_atlas, survey_of
    from contdefl.analysis.facts import all_facts
    from contdefl.views.terminal import print_summary

    atlas = open_atlas(store)
    survey = survey_of(atlas)
    survey.reader.check()
    if as_json:
        print(json.dumps(all_facts(survey), indent=2, allow_nan=False))
    else:
        print_summary(atlas)
