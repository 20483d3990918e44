"""How results draw themselves. The views lie above them, and are loaded by name when first asked for."""

from importlib import import_module
from typing import Any


class Shown:
    def plot(self, kind: str | None = None, parameters: Any = None, **options: Any) -> Any:
        """Draw this, into a new figure or onto `ax`. It takes the arguments of `contdefl.plot`."""
        return import_module("contdefl.views.plot").plot(self, kind, parameters, **options)

    def _table_html(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return import_module("contdefl.views.notebook").with_picture(self._table_html(), self)
