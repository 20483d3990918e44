"""One Zarr v3 array: its metadata, and its chunks as bytes.

The commit protocol decides the order, durability and visibility of each file, and a missing chunk must be an
error, not a fill value. zarr's arrays leave none of that to the caller, so only its codecs are used here.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc
from numpy.typing import NDArray

from contdefl.errors import StoreError
from contdefl.store.place import Place

_CHECKSUM_BYTES = 4
_COMPRESSOR = Blosc(cname="lz4", clevel=1, shuffle=Blosc.SHUFFLE)
blosc.use_threads = False  # as zarr sets it: chunks are already written side by side


@dataclass(frozen=True)
class Sealed:
    """A chunk as it is stored. The bytes are an array, which Dask sends without a copy."""

    body: NDArray[np.uint8]
    checksum: int


class Chunk(NamedTuple):
    values: NDArray[Any]
    checksum: int


@dataclass(frozen=True)
class Array:
    """An array that is cut into chunks along its first dimension only."""

    path: str
    dtype: str  # a NumPy name, or "string"
    dimensions: tuple[str, ...]
    chunk_shape: tuple[int, ...]
    attributes: dict[str, Any] = field(default_factory=dict)
    fill: int | None = None  # by default a value that no row holds

    @property
    def fill_value(self) -> Any:
        if self.dtype.startswith("int"):
            return np.iinfo(self.dtype).min if self.fill is None else self.fill
        return {"float64": math.nan, "bool": False, "string": ""}[self.dtype]

    def metadata(self, length: int, **attributes: Any) -> dict[str, Any]:
        is_text = self.dtype == "string"
        compression = {"cname": "lz4", "clevel": 1, "shuffle": "shuffle", "blocksize": 0}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [length, *self.chunk_shape[1:]],
            "data_type": self.dtype,
            "chunk_grid": {
                "name": "regular",
                "configuration": {"chunk_shape": [max(size, 1) for size in self.chunk_shape]},
            },
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN" if self.dtype == "float64" else self.fill_value,
            "codecs": [
                {"name": "vlen-utf8", "configuration": {}}
                if is_text
                else {"name": "bytes", "configuration": {"endian": "little"}},
                {
                    "name": "blosc",
                    "configuration": {"typesize": 1 if is_text else self._stored.itemsize, **compression},
                },
                {"name": "crc32c"},
            ],
            "dimension_names": list(self.dimensions),
            "attributes": self.attributes | attributes,
        }

    def unfilled_chunk(self) -> NDArray[Any]:
        return np.empty(self.chunk_shape, self._stored)

    def write(self, place: Place, number: int, chunk: NDArray[Any] | Sealed) -> int:
        """Returns the chunk's checksum."""
        if not isinstance(chunk, Sealed):
            if not chunk.size:
                return 0
            plain = np.ascontiguousarray(chunk, self._stored)
            chunk = sealed(VLenUTF8().encode(plain) if self.dtype == "string" else plain)
        place.write(self._key(number), chunk.body, chunk.checksum.to_bytes(_CHECKSUM_BYTES, "little"))
        return chunk.checksum

    def read(self, place: Place, number: int) -> Chunk:
        if 0 in self.chunk_shape:
            return Chunk(np.full(self.chunk_shape, self.fill_value, self._stored), 0)
        key = self._key(number)
        data = place.read(key)
        if data is None:
            raise damaged(place, f"the chunk {key} is missing")
        body, checksum = data[:-_CHECKSUM_BYTES], int.from_bytes(data[-_CHECKSUM_BYTES:], "little")
        if not body or google_crc32c.value(body) != checksum:
            raise damaged(place, f"the chunk {key} fails its checksum")
        if (values := self.decoded(body)) is None:
            raise damaged(place, f"the chunk {key} has the wrong size")
        return Chunk(values, checksum)

    def decoded(self, body: Any) -> NDArray[Any] | None:
        plain = _COMPRESSOR.decode(body)
        if self.dtype == "string":
            return VLenUTF8().decode(plain)
        if len(plain) != math.prod(self.chunk_shape) * self._stored.itemsize:
            return None
        return np.frombuffer(plain, self._stored).reshape(self.chunk_shape)

    @property
    def _stored(self) -> np.dtype[Any]:
        return np.dtype(object if self.dtype == "string" else self.dtype).newbyteorder("<")

    def _key(self, number: int) -> str:
        return f"{self.path}/c/{number}" + "/0" * (len(self.dimensions) - 1)


def damaged(place: Place, fault: str) -> StoreError:
    return StoreError(
        f"The store {place.label} is damaged: {fault}. Restore it from a copy, or sweep into a new store. "
        "If it has been overwritten since it was opened, just open it again."
    )


def sealed(plain: Any) -> Sealed:
    body = _COMPRESSOR.encode(plain)
    return Sealed(np.frombuffer(body, np.uint8), google_crc32c.value(body))


def checksum_of(rows: NDArray[Any]) -> int:
    return google_crc32c.value(rows.tobytes())
