"""A checked boundary-value problem."""

from __future__ import annotations

import copy
import html
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.build import build_guess, build_model, build_scope, measure_source
from contdefl.problem.checks.parameters import by_parameter, check_parameters
from contdefl.problem.checks.requirements import margins_of
from contdefl.problem.language.numbers import to_number
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.language.statements import Statement
from contdefl.problem.model import Guess, Model
from contdefl.problem.names import printable, quoted, spelled
from contdefl.problem.options import INTERVAL_TOLERANCE, PLANAR_TOLERANCE, Options, checked_options
from contdefl.problem.symbolic.algebra import Leaf
from contdefl.problem.symbolic.atoms import Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.text.keys import read_keys
from contdefl.problem.text.toml_text import check_size, read_toml

_in_use: WeakValueDictionary[str, Problem] = WeakValueDictionary()  # by their text


class Problem:
    """Differential equations with their conditions, given by the keys of a problem file.

    `Problem(unknowns=..., domain=..., equations=..., conditions=...)` may also have the keys name,
    description, coordinates, time, parameters, scalars, definitions, measures, require, guesses and solver.
    Anything wrong is an `InputError`. `text` is a problem file for the same problem. Members that the manual
    does not list, such as `model`, serve the solver and may change.
    """

    def __init__(self, /, **keys: Any) -> None:
        self._keys = read_keys(keys)
        check_size(len(self._keys.as_text(solver={})))
        self._scope = build_scope(self._keys)
        self.model = build_model(self._keys, self._scope)
        self._solver = checked_options(self.model, self._keys.solver)
        self._formulas: dict[str, Formula] = {}
        self._margins: dict[tuple[str, float], tuple[Formula, ...]] = {}
        self._check_measures_and_window()
        check_parameters(self.model, list(self.parameters.values()))
        self.text = self._keys.as_text(self._solver)
        check_size(len(self.text))
        self.model.pickle_as(_model_of, self.text)
        if self.model.linearised:
            self.model.linearised.pickle_as(_linearised_model_of, self.text)
        _in_use[self.text] = self

    @staticmethod
    @lru_cache(maxsize=32)
    def from_text(text: str) -> Problem:
        """The problem in the text of a problem file."""
        return _in_use.get(text) or Problem(**read_toml(text))

    @property
    def name(self) -> str:
        """As lists, titles and reports show it."""
        return self._keys.name

    @property
    def description(self) -> str:
        """One line on what it is."""
        return self._keys.description

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's default value."""
        return dict(self._keys.parameters)

    @property
    def measures(self) -> dict[str, str]:
        """Each measure's expression. With none given, it is the largest size of the first unknown."""
        default = f"max(abs({self.model.unknowns[0]}))"
        return dict(self._keys.measures) or {default: default}

    @property
    def solver(self) -> dict[str, Any]:
        """The solver options that the problem sets."""
        return dict(self._solver)

    def formula(self, text: str) -> Formula:
        """The measure with this name or expression."""
        if not isinstance(text, str):
            raise InputError(
                f'A measure is a name or an expression in text, such as "u(0.5)", not {quoted(text)}.'
            )
        if text not in self._formulas:
            named = self._keys.measures.get(text.strip(), text)
            self._formulas[text] = self._statement(named, "the measure").measure()
        return self._formulas[text]

    def with_measures(self, more: Any) -> dict[str, str]:
        """Its own measures, then these: expressions, each under its text, or a dict of them by name."""
        more = () if more is None else more
        if not isinstance(more, Iterable):
            raise InputError(f'measures must be a list of expressions such as "u(0.5)", not {quoted(more)}.')
        measures = self.measures
        for name in [more] if isinstance(more, str) else more:
            text = more[name] if isinstance(more, Mapping) else name
            formula = self.formula(text)
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"The name of a measure is text, not {quoted(name)}.")
            is_taken = name.strip() in measures or self._scope.declared(name) in self._scope.numbers
            if name != text and is_taken and formula != self.formula(measures.get(name.strip(), name)):
                raise InputError(f"The name {quoted(name)} is taken. Give this measure another.")
            measures.setdefault(name.strip(), text.strip())
        return measures

    def guesses(self, options: Options) -> tuple[Guess, ...]:
        """The problem's own, then the options'."""
        own = self.model.guesses
        given = enumerate(map(dict, options.guesses), len(own) + 1)
        return (*own, *(build_guess(number, each, self._fresh_scope()) for number, each in given))

    def margins(self, options: Options) -> tuple[Formula, ...]:
        """Formulas that are all at least 0 inside the window: the problem's own, and the options'."""
        return tuple(margin for margins in self.requirements(options).values() for margin in margins)

    def requirements(self, options: Options) -> dict[str, tuple[Formula, ...]]:
        """The same, by the text that they come from."""
        texts = dict.fromkeys((*self._keys.require, *options.require))
        for text in texts:
            if (text, options.tolerance) not in self._margins:
                margins = margins_of(self._statement(text, "the requirement"), self.model, options.tolerance)
                self._margins[text, options.tolerance] = tuple(margins)
        return {text: self._margins[text, options.tolerance] for text in texts}

    def parameter_values(self, overrides: Mapping[str, Any] | None = None) -> Floats:
        """All the parameters in their declared order, with these in place of the defaults."""
        values = self.parameters
        for name, value in by_parameter(self.model, overrides).items():
            if isinstance(value, list | tuple | range) or getattr(value, "shape", ()) != ():
                raise InputError(f"The parameter {name} takes one value here. Use `sweep` for several.")
            values[name] = to_number(value, f"The value of {name}")
        check_parameters(self.model, list(values.values()))
        return np.array(list(values.values()), dtype=float)

    def _statement(self, text: str, label: str) -> Statement:
        return Statement(Source(text, label), self._fresh_scope())

    def _fresh_scope(self) -> Scope:
        """So that the limit on size holds for each later text by itself."""
        scope = copy.copy(self._scope)
        scope.work = 0
        return scope

    def _check_measures_and_window(self) -> None:
        for name, text in self._keys.measures.items():
            formula = Statement(measure_source(name, text), self._scope).measure()
            namesake = self._scope.atoms.get(spelled(name))
            if isinstance(namesake, Parameter | Scalar) and formula.expression != Leaf(namesake):
                raise InputError(f"The measure {name} has the name of a parameter or a scalar. Rename it.")
        for text in (*self._keys.require, *self._solver.get("require", ())):
            statement = Statement(Source(text, "the requirement"), self._scope)
            tuple(margins_of(statement, self.model, INTERVAL_TOLERANCE))

    def _summary(self) -> dict[str, list[str]]:
        keys = self._keys
        rows = {
            "unknowns": [", ".join(keys.unknowns)],
            "coordinates": [keys.coordinates],
            "domain": [", ".join(f"{name} in [{', '.join(points)}]" for name, points in keys.domain.items())],
            "time": [keys.time],
            "equations": list(keys.equations),
            "conditions": list(keys.conditions),
            "definitions": [f"{name} = {text}" for name, text in keys.definitions.items()],
            "parameters": [", ".join(f"{name} = {value:.12g}" for name, value in keys.parameters.items())],
            "scalars": [", ".join(f"{name} (about {value:g})" for name, value in keys.scalars.items())],
            "measures": [
                text if name == text else f"{name} = {text}" for name, text in self.measures.items()
            ],
            "require": list(keys.require),
        }
        return {key: [printable(line) for line in lines] for key, lines in rows.items() if any(lines)}

    def _title(self) -> str:
        return f"Problem {self.name}" + (f": {self.description}" if self.description else "")

    def __repr__(self) -> str:
        rows = self._summary().items()
        lines = [f"  {'' if k else key:<12}{line}" for key, lines in rows for k, line in enumerate(lines)]
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        left = 'style="text-align: left; vertical-align: top"'
        cells = {key: "<br>".join(map(html.escape, lines)) for key, lines in self._summary().items()}
        rows = "".join(
            f"<tr><th {left}>{key}</th><td {left}><code>{cell}</code></td></tr>"
            for key, cell in cells.items()
        )
        return f"<div><strong>{html.escape(self._title())}</strong><table>{rows}</table></div>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __reduce__(self) -> tuple[Any, tuple[str]]:
        return Problem.from_text, (self.text,)


def _model_of(text: str) -> Model:
    return Problem.from_text(text).model


def _linearised_model_of(text: str) -> Model:
    linearised = _model_of(text).linearised
    assert linearised
    return linearised


def resolve_options(problem: Problem, /, **keywords: object) -> Options:
    """The options of a run. A keyword that is None counts as not given."""
    from_file = problem.solver
    given = checked_options(problem.model, keywords)
    require = tuple(dict.fromkeys((*from_file.get("require", ()), *given.get("require", ()))))
    tolerance = INTERVAL_TOLERANCE if len(problem.model.variables) == 1 else PLANAR_TOLERANCE
    options = Options(**{"tolerance": tolerance, **from_file, **given, "require": require})
    if options.degree and options.max_degree and options.degree > options.max_degree:
        raise InputError(
            f"degree ({options.degree}) is above max_degree ({options.max_degree}). Raise max_degree, "
            "or give only one of them."
        )
    problem.margins(options)  # so that a bad requirement is refused before any work
    return options
