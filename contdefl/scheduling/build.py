"""Which code this is. Two commits can share a version number, and still give different results."""

import hashlib
from functools import cache
from pathlib import Path

import contdefl


@cache
def source_digest() -> str:
    package, digest = Path(contdefl.__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
