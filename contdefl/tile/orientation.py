"""The sign of det J depends on the basis.

A store of format 1 has its own convention, which a resume keeps.
"""

import numpy as np

from contdefl.store.functions import from_rows
from contdefl.store.reader import Reader
from contdefl.verification.refinement import Verifier

VOTERS = 5  # regular solutions, solved again


def orientation_of(reader: Reader) -> int:
    """1 if the store's signs are the solver's, and -1 if they are the opposite."""
    regular = np.flatnonzero(reader.column("solutions", "sign"))
    rows, model = reader.solutions(regular[:: max(1, len(regular) // VOTERS)]), reader.problem.model
    verifier, votes = Verifier(model, reader.options), 0
    for _, solutions, *_ in from_rows(model, rows, reader.grid.parameters(rows.point)):
        for stored in solutions:
            if again := verifier.verify(stored.expansion, stored.scales[0]).solution:
                votes += int(stored.sign[0] * again.sign[0])
    return -1 if votes < 0 else 1
