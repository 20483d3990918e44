"""What `sweep` and `resume` have in common: starting a driver, here or on its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from contdefl.cli.driving import drive

if TYPE_CHECKING:
    from contdefl.scheduling.clusters.choice import ClusterOptions
    from contdefl.scheduling.order import Order


def launch(make_order: Callable[[], Order], where: ClusterOptions, detach: bool) -> None:
    if not detach:
        return drive(make_order, where)
    from contdefl.cli.detached import start

    return start(make_order(), where)
