"""AMPL text to a conic program. It knows nothing of pensions; docs/language.md is its manual.

translation.py is the whole path, through these packages:

- scanner cuts the text into statements and tokens, and serves the rest of the package too;
- parsing turns the text into a syntax tree, with every name resolved;
- evaluating applies the data and the commands, and gives each constraint as arrays of terms;
- lowering replaces the nonlinear terms by cones, and assembles the program of an Instance.

Beside that path, equations reads a model's constraints as formulas, with no solver.

These terms are used throughout:

- A dummy is an index such as `n` in `{n in NODES}`.
- An entry is one member of an indexed declaration, such as `Hold[0,'cash']`. In an array, it is
  that member's position.
- A frame is a table of values of the dummies, with one row for each combination. An expression is
  evaluated for all rows of a frame at once.
- `owners` ties a long array to a short one. When `sum {j in ASSETS}` expands each row of a frame
  into several, `owners[k]` is the row from which the new row k comes.
- A column is a variable of the program. An atom is a batch of nonlinear terms, such as every
  `log(Wealth[n])`, and each of its terms gets a column with a negative number.
- The excess of a constraint is its one side less the other, so that it must be at most 0.
"""

from pension_alm.translator.audit import Audit, Violation
from pension_alm.translator.errors import TranslationError, UnsupportedError
from pension_alm.translator.instance import Instance
from pension_alm.translator.parsing.data import Data, data_from_arrays, parse_data
from pension_alm.translator.parsing.includes import flatten_model
from pension_alm.translator.parsing.model import Model, parse_model, read_model
from pension_alm.translator.source import Source, read_source
from pension_alm.translator.translation import translate

__all__ = [
    "Audit",
    "Data",
    "Instance",
    "Model",
    "Source",
    "TranslationError",
    "UnsupportedError",
    "Violation",
    "data_from_arrays",
    "flatten_model",
    "parse_data",
    "parse_model",
    "read_model",
    "read_source",
    "translate",
]
