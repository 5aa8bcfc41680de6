"""The units in which AMPL's solvers should see a model's variables, constraints and objective.

AMPL scales nothing, and its solvers' tolerances are absolute. So the built-in translator reads
the model first, only to learn how large things are. No name is known here in advance.
"""

import math
from collections.abc import Callable
from dataclasses import field

import numpy as np

from pension_alm.ampl.staging import blank
from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.conic import ConicProgram
from pension_alm.conic.cones import select_rows
from pension_alm.conic.driver import tidy
from pension_alm.conic.units import find_units
from pension_alm.translator import Instance, Source, TranslationError
from pension_alm.translator.scanner import statements

# Variables within this many powers of ten of the median size share its unit.
_SHARED_UNIT_RANGE = 1.5
_ROUNDING = 1e-6  # so that a size of 10^4 and a hair is not rounded up to 10^5
_MOST_REFUSALS = 20  # statements that may be left out, each at the cost of a translation
_SOURCE_NAME = "the model"


@record
class ModelUnits:
    """Powers of ten, by declared name. A name that is missing has the model's own unit."""

    variables: dict[str, int] = field(default_factory=dict)
    constraints: dict[str, int] = field(default_factory=dict)
    objective: int = 0
    subscripts: dict[str, int] = field(default_factory=dict)
    """The number of subscripts of each variable."""


@np.errstate(all="ignore")
def column_sizes(program: ConicProgram) -> Floats:
    """The likely size of each variable at a solution, as a logarithm to the base 10."""
    return find_units(tidy(select_rows(program, np.isfinite(program.b)))).columns / np.log(10)


@np.errstate(all="ignore")
def units_of(instance: Instance) -> ModelUnits:
    """Units that bring the variables, each constraint's largest term and the costs near 1."""
    program = instance.program
    if not len(program.c):
        return ModelUnits()
    sizes = column_sizes(program)
    usual = np.median(sizes)
    exponents, whole = {}, np.isin(np.arange(len(sizes)), program.integers)
    for name, own in instance.columns().items():
        size = np.median(sizes[own]) if len(sizes[own]) else usual
        size = usual if abs(size - usual) < _SHARED_UNIT_RANGE else size
        # Rounding up errs towards values below 1, which halves Ipopt's iterations.
        sizes[own] = exponents[name] = 0 if whole[own].any() else math.ceil(size - _ROUNDING)
    x = 10.0**sizes
    return ModelUnits(
        exponents,
        {name: _exponent(terms) for name, terms in instance.term_sizes(x).items()},
        _exponent(abs(program.c) * x),
        {name: len(entry.index) for name, entry in instance.variables(x).items()},
    )


def translatable_part(text: str, translate: Callable[[Source], Instance]) -> Instance | None:
    """The model without the statements that the translator refuses, such as nonconvex ones."""
    for _ in range(_MOST_REFUSALS):
        try:
            return translate(Source(_SOURCE_NAME, text))
        except TranslationError as error:
            at = error.location
        if at is None or at.file != _SOURCE_NAME:
            break
        offset = sum(len(line) + 1 for line in text.split("\n")[: at.line - 1]) + at.column - 1
        refused = next((it for it in statements(text) if offset < it.end), None)
        if refused is None:
            break
        start, end = refused.start, refused.end
        text = text[:start] + blank(text[start:end]) + text[end:]
    return None


def _exponent(sizes: Floats) -> int:
    """The power of ten nearest to the median of the sizes."""
    known = sizes[np.isfinite(sizes) & (sizes > 0)]
    return round(np.median(np.log10(known))) if len(known) else 0
