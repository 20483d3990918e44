"""The built-in problems, which are files like any other."""

from importlib.resources import files

_FOLDER = files("contdefl.problem") / "builtin"


def builtin_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")
    )


def builtin_name(typed: str) -> str | None:
    """The built-in problem that is meant: `Allen_Cahn` is allen-cahn, and `Hénon` is henon."""
    name = typed.strip().lower().replace("_", "-").replace("é", "e")
    return name if name in builtin_names() else None


def builtin_text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
