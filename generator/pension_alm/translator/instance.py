"""A translated model: its conic program, and the way from a solution back to its names."""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np

from pension_alm.base.arrays import Floats, Indexed, Ints
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.conic.program import ConicProgram
from pension_alm.translator.audit import Audit, Violation, violations
from pension_alm.translator.evaluating.affine import Affine
from pension_alm.translator.evaluating.domain import Domain
from pension_alm.translator.evaluating.linearize import Linearizer, Variable
from pension_alm.translator.evaluating.members import Family
from pension_alm.translator.evaluating.relations import Relation
from pension_alm.translator.lowering.inequalities import Placement
from pension_alm.translator.lowering.rows import Rows
from pension_alm.translator.parsing import syntax

_MAX_FRACTION = 1e-5  # how far from a whole number integer solvers leave a value by default


@record
class Instance:
    """The program minimises; everything else here is in the model's own sense and names."""

    program: ConicProgram
    maximize: bool
    notices: list[str]
    """What was skipped or chosen for the user, such as a `display` command."""
    warnings: list[str]
    """What may go wrong with the model, above all under AMPL."""
    _linearizer: Linearizer
    _objective: Affine
    _constraints: dict[str, Domain]
    _relations: dict[Relation, list[Placement]]
    _rows: Rows

    def objective(self, x: Floats) -> float:
        """The objective at a point of the program."""
        return float(self._objective.at(self._with_nonlinear_terms(x))[0])

    def variables(self, x: Floats) -> dict[str, Indexed]:
        """The value of every variable, defined ones too."""
        values = self._with_nonlinear_terms(x)
        return {
            name: variable.domain.indexed(
                variable.definition.at(values)
                if variable.definition
                else values[variable.start : variable.start + variable.domain.size]
            )
            for name, variable in self._linearizer.variables.items()
        }

    def duals(self, x: Floats, y: Floats) -> dict[str, Indexed]:
        """For every constraint, the change in the objective per unit of its right-hand side."""
        duals = {name: np.zeros(domain.size) for name, domain in self._constraints.items()}
        for relation, placements in self._relations.items():
            origin = relation.origin
            for placement in placements if not origin.is_bound else ():
                rows = self._rows.starts[placement.block] + placement.slots
                prices = y[rows] * (relation.loosening if self.maximize else -relation.loosening)
                if placement.squared:
                    # At the tip of the cone the squared form has no multiplier.
                    heads = self.program.b[rows] - self.program.A[rows] @ x
                    prices = np.divide(prices, 2 * heads, np.zeros(len(rows)), where=heads > 0)
                duals[origin.domain.name][origin.entries[placement.rows]] += prices
        return {name: self._constraints[name].indexed(values) for name, values in duals.items()}

    @np.errstate(all="ignore")
    def term_sizes(self, x: Floats) -> dict[str, Floats]:
        """For each member of each constraint, its largest variable term at x, as it is written."""
        x = abs(self._with_nonlinear_terms(x))
        sizes = {name: np.zeros(domain.size) for name, domain in self._constraints.items()}
        for relation in self._relations:
            origin, rows = relation.origin, relation.excess
            if not origin.is_bound:
                terms = abs(rows.weights) * x[rows.columns]
                np.fmax.at(sizes[origin.domain.name], origin.entries[rows.rows], terms)
        return sizes

    @np.errstate(all="ignore")
    def parameter(self, name: str) -> Indexed:
        """The entries of a parameter that have a value."""
        evaluation = self._linearizer.evaluation
        self._require(name, syntax.ParameterDeclaration, "parameter")
        parameter = evaluation.named_parameter(name)
        if parameter.formula:
            parameter.fill(np.flatnonzero(~parameter.known), parameter.domain.at)
        entries = np.flatnonzero(parameter.known)
        values = parameter.values[entries]
        values = evaluation.symbols.decode(values) if parameter.symbolic else values
        return parameter.domain.indexed(values, entries)

    @np.errstate(all="ignore")
    def members(self, name: str) -> tuple[np.ndarray, ...]:
        """The columns of a set. For an indexed set, those of its subscripts come first."""
        evaluation = self._linearizer.evaluation
        self._require(name, syntax.SetDeclaration, "set")
        collection = evaluation.named_set(name)
        domain = collection.domain
        collection.fill(np.flatnonzero(~collection.known), domain.at)
        owners, columns = Family(collection.pool, np.arange(domain.size)).spread(domain.at)
        return (*domain.indexed(owners, owners).index, *map(evaluation.symbols.decode, columns))

    def columns(self) -> dict[str, slice]:
        """The columns of the program that hold each variable. A defined variable has none."""
        return {
            v.domain.name: slice(v.start, v.start + v.domain.size) for v in self._with_columns()
        }

    def describe_rows(self, rows: Ints) -> list[str]:
        """The bound or constraint from which each of these rows of the program comes."""
        blocks, starts = list(self._rows.starts), list(self._rows.starts.values())
        found = [(bisect_right(starts, row) - 1, row) for row in map(int, rows)]
        return [blocks[k].origin.label(row - starts[k]) for k, row in found]

    def describe_columns(self, columns: Ints) -> list[str]:
        """The variable that each of these columns of the program is, or the term that it bounds."""
        variables, auxiliaries = self._with_columns(), self._rows.auxiliaries
        labels = []
        for column in map(int, columns):
            if column < self._linearizer.columns:
                variable = variables[bisect_right(variables, column, key=lambda v: v.start) - 1]
                labels.append(variable.domain.label(column - variable.start))
            else:
                start, origin = auxiliaries[
                    bisect_right(auxiliaries, column, key=lambda a: a[0]) - 1
                ]
                labels.append(f"a nonlinear term of {origin.label(column - start)}")
        return labels

    @np.errstate(all="ignore")
    def audit(self, values: Mapping[str, Indexed], tolerance: float) -> Audit:
        """Every bound, constraint and integrality, as written, at these values of the variables."""
        x = np.zeros(self._linearizer.columns)
        for variable in self._with_columns():
            domain = variable.domain
            x[variable.start : variable.start + domain.size] = _in_column_order(domain, values)
        x, relations = self._with_nonlinear_terms(x), list(self._relations)
        found = [*violations(relations, self._linearizer.atoms, x, tolerance)]
        integers = self._linearizer.integers
        fractions = abs(x[integers] - x[integers].round())
        broken = fractions > min(tolerance, _MAX_FRACTION)
        labels = self.describe_columns(integers[broken])
        for label, fraction in zip(labels, fractions[broken].tolist(), strict=True):
            found.append(Violation(f"integrality of {label}", fraction))
        return Audit(
            objective=float(self._objective.at(x)[0]),
            violations=tuple(sorted(found, key=lambda violation: -violation.relative)),
            checked=sum(relation.excess.size for relation in relations) + len(integers),
        )

    @np.errstate(all="ignore")
    def _with_nonlinear_terms(self, x: Floats) -> Floats:
        """The model's own variables in x, followed by the values of its nonlinear terms."""
        return self._linearizer.atoms.extend(x[: self._linearizer.columns])

    def _with_columns(self) -> list[Variable]:
        """The variables that are not defined by a formula."""
        return [v for v in self._linearizer.variables.values() if v.definition is None]

    def _require(self, name: str, kind: type, noun: str) -> None:
        declarations = self._linearizer.evaluation.model.declarations
        if not isinstance(declarations.get(name), kind):
            known = [key for key, item in declarations.items() if isinstance(item, kind)]
            raise InputError(f"The model has no {noun} {name}.{did_you_mean(name, known)}")


def _in_column_order(domain: Domain, values: Mapping[str, Indexed]) -> Floats:
    """One variable's values in the order of its columns."""
    result, given = np.full(domain.size, np.nan), values.get(domain.name)
    if given is not None and len(given.values):
        if len(given.index) != len(domain.dummies):
            raise InputError(f"The solution has the wrong number of subscripts for {domain.name}.")
        columns = [domain.symbols.encode(column) for column in given.index]
        entries = domain.members.find(columns, len(given.values))
        if (wrong := (entries < 0) | (np.bincount(entries + 1)[entries + 1] > 1)).any():
            row = int(wrong.argmax())
            problem = "twice" if entries[row] >= 0 else "but the model has no such variable"
            raise InputError(f"The solution gives {given.label(domain.name, row)} {problem}.")
        result[entries] = given.values
    if (missing := ~np.isfinite(result)).any():
        raise InputError(f"The solution has no value for {domain.label(int(missing.argmax()))}.")
    return result
