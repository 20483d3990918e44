"""Names as people type them: Greek letters, and the nearest match to a misspelling."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable
from itertools import accumulate

from contdefl.errors import InputError

_SPELLINGS = (  # noqa: SIM905
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi omicron pi rho sigma tau upsilon phi chi psi omega"
).split()
_LETTERS = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _SPELLINGS, strict=True))
GREEK = {**_LETTERS, "ς": "sigma", **{letter.upper(): word.title() for letter, word in _LETTERS.items()}}
_GREEK_TABLE = str.maketrans(GREEK)
_SHORT_FORMS = {"λ": "lam", "ε": "eps"}
_QUOTE_LENGTH = 60


def spelled(name: str) -> str:
    """The one form under which a name is known: `α₁` is `alpha1`."""
    return unicodedata.normalize("NFKC", name).strip().translate(_GREEK_TABLE)


def lookup(typed: str, known: Collection[str]) -> str | None:
    """The known name that `typed` stands for. λ and ε also find `lam` and `eps`."""
    for name in (spelled(typed), _SHORT_FORMS.get(unicodedata.normalize("NFKC", typed).strip())):
        if name in known:
            return name
    return None


def bracket_depths(text: str) -> list[int]:
    """For each character, how many brackets are open after it."""
    return list(accumulate((each in "([{") - (each in ")]}") for each in text))


def split_outside_brackets(text: str, separator: str) -> list[str]:
    parts = [""]
    for character, depth in zip(text, bracket_depths(text), strict=True):
        if character == separator and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def printable(text: str) -> str:
    """The text with a blank for each character that could steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def quoted(value: object) -> str:
    """A user's value, made short and safe for a message."""
    try:
        text = str(value)
    except (ValueError, RecursionError):  # thousands of digits, or of nested lists
        return "a huge value"
    text = printable(text if len(text) <= _QUOTE_LENGTH else text[:_QUOTE_LENGTH] + "...")
    return f"`{text}`"


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence, with a leading blank, that offers the closest known name; empty if none is close."""
    by_lower_case = {name.lower(): name for name in known}
    wanted = spelled(typed[:_QUOTE_LENGTH]).lower()
    close = difflib.get_close_matches(wanted, by_lower_case, n=1)
    return f" Did you mean `{by_lower_case[close[0]]}`?" if close else ""


def unknown_name(kind: str, typed: object, known: Collection[str]) -> InputError:
    """The error for a name that is not one of `known`, such as an unknown parameter."""
    choices = f"The {kind}s are: {', '.join(known)}." if known else f"There are no {kind}s."
    hint = suggestion(typed, known) if isinstance(typed, str) else ""
    return InputError(f"Unknown {kind} {quoted(typed)}.{hint} {choices}")


def known_name(kind: str, typed: object, known: Collection[str]) -> str:
    """Like `lookup`, but an unknown name is an error."""
    name = lookup(typed, known) if isinstance(typed, str) else None
    if name is None:
        raise unknown_name(kind, typed, known)
    return name


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count:,} {noun}s"
