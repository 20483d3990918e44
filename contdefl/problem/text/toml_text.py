"""Problem files as text: TOML in, with errors that point at the place, and TOML out."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from contdefl.errors import InputError
from contdefl.problem.language.grammar import DECIMAL_COMMA
from contdefl.problem.language.source import excerpt
from contdefl.problem.limits import MAX_FILE_BYTES, MAX_NAME_LENGTH, MAX_NESTING
from contdefl.problem.names import printable, split_outside_brackets

# Strings and comments are matched first, so that nothing inside them is taken for anything else.
_PIECES = re.compile(
    r"""
    (?P<kept> \"{3} (?:\\.?|[^\\])*? (?:\"{3,5}|\Z) | '{3} .*? (?:'{3,5}|\Z)
        | "(?:\\.|[^"\\\n])*"? | '[^'\n]*'? )
    | (?P<comment> \#[^\n]* )
    | [“„] (?P<curly> [^\n“„]*? ) [”“"] (?= [^\S\n]* (?: [,\]}\#\n] | $ ) )
    | (?<! [\w.:] ) (?P<number> (?: \d+ \. | \. \d+ ) (?: [eE] [-+]? \d+ )? | (?i: inf(?:inity)? | oo | ∞ ) )
        (?= [^\S\n]* (?: [,\]}\#\n] | $ ) )
    | (?P<key> \w+ ) (?P<assigned> (?= [^\S\n]* = ) )?
    | (?P<minus> [−–] )
    | (?P<blank> [^\S\n] | [\u200b\u2060\ufeff] )
    """,
    re.VERBOSE | re.DOTALL,
)
# LaTeX that TOML would read as an escape and the rest of a word: \nu would silently become u.
_LATEX = re.compile(r"(?<!\\)\\(?=(nu|nabla|beta|theta|tau|times|tanh?|rho|right|frac)\b)")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # comes along when a file is copied from a page
_DOTTED_KEY = re.compile(rf"(?:\.[^.=,\n]{{0,{MAX_NAME_LENGTH}}}+){{{MAX_NESTING}}}")
_CURES = {  # by what the line holds, the first that matches
    r"=\s*[-+]?\d+,\d": DECIMAL_COMMA,
    r'"[^"]*\\': "A backslash cannot stand here. Write alpha for \\alpha.",
    r"""[=\[,]\s*'[^"]*'.*'""": "Put text in double quotes, as in \"u'' = 0\".",
    r"^\s*\w+\s*:": "Write KEY = VALUE, with `=`.",
    r"\{[^}]*$|,\s*\}": "A table in { } stays on one line, with no comma after its last entry.",
    r'"\s+"|^\s*"[^=]*(=[^"]*)?"': "Put a comma between the items of a list.",
}
_LONGEST_MENDED = 200  # characters of a line
_GENERAL_CURE = (
    'Put every name and expression in double quotes, as in ["u"] and "2*pi", and part items by commas.'
)


def read_toml(text: str) -> dict[str, Any]:
    """The keys in a problem file. Greek names, curly quotes and dashes, `.5` and `∞` need no care."""
    check_size(len(text))
    text = re.sub(r"\r\n?|[\u2028\u2029\x85]", "\n", text).rstrip("\x1a")
    tidy = _PIECES.sub(_tidied, _CODE_FENCE.sub("", text))
    try:
        if _DOTTED_KEY.search(_PIECES.sub(lambda m: "" if m["kept"] or m["comment"] else m[0], tidy)):
            raise RecursionError  # tomllib would take gigabytes over such a key
        return tomllib.loads(tidy)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), tidy)) from None
    except (RecursionError, ValueError):
        raise InputError(
            "The problem file is beyond the limits: it nests too deeply, or has an endless number."
        ) from None


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The problem is larger than the limit of {MAX_FILE_BYTES:,} bytes. A problem file is a short "
            "TOML text: `contdefl problems bratu` prints one."
        )


def write_toml(keys: Mapping[str, object]) -> str:
    """A problem file with the keys that are not empty."""
    return "".join(f"{key} = {_written(value)}\n" for key, value in keys.items() if value)


def _tidied(match: re.Match[str]) -> str:
    if match["curly"] is not None:
        return _written(match["curly"])
    if number := match["number"]:
        return repr(float(number)) if "." in number else "inf"
    if match[0].startswith('"'):
        return _LATEX.sub(r"\\\\", match[0])
    if match["assigned"] is not None and not match["key"].isascii():
        return _written(match["key"])
    return "-" if match["minus"] else " " if match["blank"] else match[0]


def _explained(reason: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", reason)
    row = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[row - 1]
    column = min(int(place[2]) - 1, len(line)) if place and place[2] else len(line)
    reason = printable(reason[: place.start() if place else None][:200])
    nearby = line[max(column - 200, 0) : column + 200]
    cure = next((cure for pattern, cure in _CURES.items() if re.search(pattern, nearby)), _GENERAL_CURE)
    if re.search("overwrite|twice|Duplicate", reason):
        cure = "Give each key once."
    elif mended := _mended(line):
        cure = f"Write it so, with double quotes: {mended}"
    return f"Line {row} is not valid TOML ({reason}). {cure}\n{excerpt(line, column)}"


def _mended(line: str) -> str:
    """The line with quotes around its bare names and expressions, if that makes it TOML."""
    key, _, value = printable(line).partition("=")
    if len(line) <= _LONGEST_MENDED and value.strip() and not re.search('["#]', value):
        with suppress(ValueError):
            tomllib.loads(mended := f"{key.strip()} = {_quoted(value.strip())}")
            return mended
    return ""


def _quoted(value: str) -> str:
    if not value or re.fullmatch(r"[-+]?(inf|\d+(\.\d+)?([eE][-+]?\d+)?)", value):
        return value
    if value[0] + value[-1] not in ("[]", "{}", "()") or "," not in value + "," * (value[0] != "("):
        if re.fullmatch(r"'.+'", value):
            return _written(value[1:-1])
        if re.search(r"\d(,|\s+)[\d.]|^['\[{]|;$", value):
            raise ValueError(value)  # more is wrong than the quotes
        return _written(value)
    items = [item.strip() for item in split_outside_brackets(value[1:-1], ",") if item.strip()]
    if value[0] != "{":
        return f"[{', '.join(map(_quoted, items))}]"
    pairs = (item.partition("=")[::2] for item in items)
    entries = (f"{_written_key(key.strip())} = {_quoted(each.strip())}" for key, each in pairs)
    return f"{{ {', '.join(entries)} }}"


def _written(value: object) -> str:
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, Mapping):
        entries = (f"{_written_key(key)} = {_written(entry)}" for key, entry in value.items())
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    return repr(value).removesuffix(".0")


def _written_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _written(key)


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08X}"
