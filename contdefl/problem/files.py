"""Finding a problem by name or path, and reading its file however it was saved."""

import codecs
import os
import re
from pathlib import Path

from contdefl.errors import InputError
from contdefl.problem.limits import MAX_FILE_BYTES
from contdefl.problem.names import printable, quoted, suggestion
from contdefl.problem.problem import Problem
from contdefl.problem.text.catalogue import builtin_name, builtin_names, builtin_text
from contdefl.problem.text.toml_text import check_size, read_toml

_MARKS = {  # the mark of UTF-32 starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Nobody names a parameter á or ë, which is how α and λ of the Greek code page look in the Western one.
_LONE_ACCENTED_LETTER = re.compile(r"(?<![A-Za-zÀ-ÖØ-öø-ÿ])[À-ÖØ-öø-ÿ](?![A-Za-zÀ-ÖØ-öø-ÿ]{2})")
_PROSE = re.compile(r"#.*|^[ \t]*(name|description)\b.*", re.MULTILINE)


def load_problem(source: str | os.PathLike[str] | Problem) -> Problem:
    """The built-in problem with this name, or the problem in the file at this path."""
    if isinstance(source, Problem):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A problem is a built-in name or a path, not {quoted(source)}. Or use Problem(**keys)."
        )
    if source in builtin_names():
        return Problem.from_text(builtin_text(str(source)))
    path = Path(os.path.expanduser(source))
    if not os.path.isfile(path) and (name := builtin_name(str(source))):
        return Problem.from_text(builtin_text(name))
    data = _read(path)
    encoding = _encoding_of(data)
    try:
        check_size(len(data))
        return Problem(**{"name": path.stem, **read_toml(data.decode(encoding, errors="replace"))})
    except InputError as error:
        note = (
            f"\nThe file is not UTF-8, and was read as {encoding}. If letters look wrong, save it as UTF-8."
        )
        raise InputError(f"{printable(str(path))}: {error}{note * encoding.startswith('cp')}") from None


def _read(path: Path) -> bytes:
    shown = f"`{printable(str(path)[:300])}`"
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except (FileNotFoundError, ValueError):
        names = builtin_names()
        nearby = [n for n in _listing(path.parent) if ".toml" in n]
        hint = printable(suggestion(path.name, nearby + names))
        raise InputError(
            f"Unknown problem {shown}: there is no such file or built-in problem."
            f"{hint} The built-in problems are: {', '.join(names)}."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {shown}: {error.strerror}. Give the path of a problem file.") from None


def _listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except (OSError, ValueError):
        return []


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data:
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    as_utf8 = data.decode("utf-8", errors="replace")
    has_utf8_letters = not as_utf8.replace("\ufffd", "").isascii()
    if "\ufffd" not in (_PROSE.sub("", as_utf8) if has_utf8_letters else as_utf8):
        return "utf-8"  # perhaps with a stray byte in a comment
    mathematics = _PROSE.sub("", data.decode("cp1252", errors="replace"))
    return "cp1253" if _LONE_ACCENTED_LETTER.search(mathematics) else "cp1252"
