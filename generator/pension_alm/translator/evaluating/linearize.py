"""Evaluating expressions with variables, into affine ones over columns and nonlinear terms."""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import unsupported
from pension_alm.translator.evaluating import values
from pension_alm.translator.evaluating.affine import Affine, add, stack, total
from pension_alm.translator.evaluating.atoms import Atom, Atoms
from pension_alm.translator.evaluating.domain import Domain
from pension_alm.translator.evaluating.evaluation import Evaluation
from pension_alm.translator.evaluating.frame import Frame, row_fault
from pension_alm.translator.evaluating.members import check_size
from pension_alm.translator.evaluating.perspectives import lone_term, multiples_of, perspectives
from pension_alm.translator.evaluating.piecewise import hinges
from pension_alm.translator.evaluating.recursion import require
from pension_alm.translator.parsing import syntax
from pension_alm.translator.parsing.syntax import Iterated, Node, Operation, Reference


@record
class Variable:
    """A declared variable: columns from `start` on, or a definition for each entry."""

    domain: Domain
    start: int
    definition: Affine | None
    integer: bool = False
    fixed: Floats | None = None
    """The value of each fixed entry and NaN for the others, if a command has fixed any."""

    @property
    def columns(self) -> Ints:
        """The column of each entry, unless the variable is a defined one."""
        return np.arange(self.start, self.start + self.domain.size)


class Linearizer:
    """The variables of a model, and any expression in them."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.atoms = evaluation, Atoms()
        self.variables: dict[str, Variable] = {}
        self.columns = 0
        self.warnings: list[str] = []
        self._domains: dict[str, Domain] = {}
        # What `obj` and `coeff` phrases add to each declaration, and their sum for the current one.
        self._contributed: dict[str, list[Affine]] = {}
        self._incoming = Affine.fixed(np.zeros(0))
        self._recursive: Domain | None = None  # the recursive variable that is being defined
        self._defined = np.zeros(0, bool)  # the entries of that variable that are ready

    def domain(self, name: str) -> Domain:
        """The subscripts of a constraint or an objective."""
        if name not in self._domains:
            self._domains[name] = Domain(self.evaluation, self.evaluation.model.declarations[name])
        return self._domains[name]

    def frame(
        self, declaration: syntax.ConstraintDeclaration | syntax.ObjectiveDeclaration
    ) -> Frame:
        """A row for each entry. Until the next call, `to_come` is that of this declaration."""
        domain = self.domain(declaration.name)
        if not declaration.awaits:
            return domain.frame()
        parts = self._contributed.get(declaration.name, [])
        self._incoming = add([Affine.fixed(np.zeros(domain.size)), *parts])
        return domain.frame().bind((syntax.ENTRY,), (np.arange(domain.size, dtype=float),))

    def declare(self, declaration: syntax.VariableDeclaration) -> Variable:
        """Give a variable its columns, or evaluate its definition."""
        domain, formula = Domain(self.evaluation, declaration), declaration.definition
        definition = self._define(domain, formula) if formula else None
        variable = Variable(
            domain, self.columns, definition, declaration.integer, self._fixed(domain)
        )
        self.variables[declaration.name] = variable
        self.columns += 0 if formula else domain.size
        for contribution in declaration.contributions:
            self._contribute(variable, contribution)
        return variable

    def _fixed(self, domain: Domain) -> Floats | None:
        if domain.name not in self.evaluation.marks:
            return None
        entries = np.flatnonzero(self.evaluation.marked(domain))
        result = np.full(domain.size, np.nan)
        result[entries] = self.evaluation.named_parameter(domain.name).at(entries)
        return result

    def argument(self, node: Node, frame: Frame) -> Affine:
        """An operand of a nonlinear function. In it, a fixed variable counts as a number."""
        result = self.affine(node, frame)
        for variable in self.variables.values():
            if variable.fixed is not None:
                entries = result.columns - variable.start
                met = (entries >= 0) & (entries < variable.domain.size)
                met[met] = ~np.isnan(variable.fixed[entries[met]])
                amounts = result.weights[met] * variable.fixed[entries[met]]
                result = result.only(~met).plus(total(result.rows[met], amounts, result.size))
        return result

    @property
    def integers(self) -> Ints:
        """The columns that must take whole values."""
        whole = [variable.columns for variable in self.variables.values() if variable.integer]
        return np.concatenate([np.zeros(0, np.int64), *whole])

    def _define(self, domain: Domain, formula: Node) -> Affine:
        """A defined variable's formula for each entry, which may refer to its other entries."""
        if syntax.ENTRY not in formula.traits.free:
            return self.affine(formula, domain.frame()).merged()
        definition, self._defined = Affine.fixed(np.zeros(domain.size)), np.zeros(domain.size, bool)

        def compute(batch: Ints) -> None:
            nonlocal definition
            self.variables[domain.name] = Variable(domain, self.columns, definition)
            part = self.affine(formula, domain.recursive_frame(batch)).merged()
            definition += part.into(batch, domain.size)
            check_size(formula.at, len(definition.rows))
            self._defined[batch] = True

        self._recursive = domain
        domain.compute_in_order(np.arange(domain.size), compute, formula.at)
        self._recursive = None
        return definition

    def _contribute(self, variable: Variable, contribution: syntax.Contribution) -> None:
        frame, entries = variable.domain.frame(), np.arange(variable.domain.size)
        if contribution.indexing:
            frame, entries = self.evaluation.expand(contribution.indexing, frame)
        target = self.domain(contribution.target.name)
        rows = target.locate(contribution.target, frame)
        weights = self.evaluation.number(contribution.weight, frame)
        terms = Affine(np.zeros(target.size), rows, entries + variable.start, weights)
        self._contributed.setdefault(target.name, []).append(terms)

    def affine(self, node: Node, frame: Frame) -> Affine:
        """The expression in each row of the frame."""
        if not node.traits.variable or not frame.size:
            return Affine.fixed(self.evaluation.number(node, frame))
        if isinstance(node, Reference):
            variable = self.variables[node.name]
            entries = variable.domain.locate(node, frame)
            if variable.definition is None:
                return Affine.of(entries + variable.start)
            if variable.domain is self._recursive:
                require(frame, entries, ~self._defined[entries])
            check_size(node.at, variable.definition.count()[entries].sum())
            return variable.definition.take(entries)
        if isinstance(node, Iterated):
            inner, owners = self.evaluation.expand(node.indexing, frame)
            if node.operator == "sum":
                return self.affine(node.body, inner).into(owners, frame.size)
            body = self.argument(node.body, inner)
            return self._extreme(node, node.operator, frame.size, body, owners)
        assert isinstance(node, Operation)
        operator, operands = node.operator, node.operands
        if operator == "+":
            return add([self.affine(part, frame) for part in operands])
        if operator == "negative":
            return -self.affine(operands[0], frame)
        if operator == "*":
            return self._product(node, frame)
        if operator == "/":
            return self._quotient(node, frame)
        if operator == "if":
            test = self.evaluation.truth(operands[0], frame)
            branches = zip(operands[1:], map(np.flatnonzero, (test, ~test)), strict=True)
            return add([self.affine(b, frame.take(r)).into(r, frame.size) for b, r in branches])
        if operator == "incoming":
            return self._incoming.take(frame.dummies[syntax.ENTRY].astype(np.int64))
        if operator == "^":
            return self._power(node, frame)
        if operator == "piecewise":
            return self._piecewise(node, frame)
        if operator in ("min", "max"):
            runs = values.arguments(self.evaluation, operands, frame)
            pieces = stack([self.argument(body, inner) for body, inner, _ in runs])
            owners = np.concatenate([run[2] for run in runs])
            return self._extreme(node, operator, frame.size, pieces, owners)
        return self._function(node, frame)

    def _function(self, node: Operation, frame: Frame) -> Affine:
        name, argument = node.operator, self.argument(node.operands[0], frame)
        if name == "less":
            return self._hinge(node, name, argument - self.argument(node.operands[1], frame))
        if name == "abs":
            owners = np.tile(np.arange(frame.size), 2)
            return self._extreme(node, name, frame.size, stack([argument, -argument]), owners)
        if name == "sqrt":
            return self._unary(node, frame, "power", argument, np.full(frame.size, 0.5))
        result = self._unary(node, frame, name.removesuffix("10"), argument, np.ones(frame.size))
        return result.over(np.full(frame.size, np.log(10))) if name == "log10" else result

    def _product(self, node: Operation, frame: Frame) -> Affine:
        first, second = node.operands
        if not first.traits.variable:
            return self.affine(second, frame).times(self.evaluation.number(first, frame))
        if not second.traits.variable:
            return self.affine(first, frame).times(self.evaluation.number(second, frame))
        return self._times(node, frame, self.argument(first, frame), self.argument(second, frame))

    def _times(self, node: Operation, frame: Frame, left: Affine, right: Affine) -> Affine:
        """The product of two expressions that may both hold variables."""
        for factor, other in ((left, right), (right, left)):
            if (terms := perspectives(self.atoms, node.at, factor, other)) is not None:
                rest = other.only(other.columns >= 0)
                if len(rest.rows) or rest.constant.any():  # as in x * (log(x) - 1)
                    terms += self._times(node, frame, factor, rest)
                return terms
            inverse = None if factor.is_linear else lone_term(self.atoms, other)
            if inverse and inverse.is_reciprocal:
                return self._divided(node, frame, factor.times(inverse.weights), inverse.left)
        if not left.same_as(right) and (multiples := multiples_of(left, right)) is not None:
            everywhere = np.ones(frame.size, bool)  # c * x * x is read as (c * x) * x
            return self._binary(node, "square", everywhere, right, right).times(multiples)
        # Only the rows with variables in both factors need a nonlinear term.
        both = (left.count() > 0) & (right.count() > 0)
        linear = left.times(right.constant * ~both)
        linear += right.plus(-right.constant).times(left.constant * ~both)
        kind = "square" if left.same_as(right) else "product"
        return linear.only(linear.weights != 0) + self._binary(node, kind, both, left, right)

    def _quotient(self, node: Operation, frame: Frame) -> Affine:
        top, bottom = node.operands
        dividend = (self.argument if bottom.traits.variable else self.affine)(top, frame)
        return self._divided(node, frame, dividend, self.argument(bottom, frame))

    def _divided(self, node: Operation, frame: Frame, top: Affine, bottom: Affine) -> Affine:
        """`top / bottom`: in each row a linear term, a reciprocal or a quotient."""
        varies = bottom.count() > 0
        if (wrong := ~varies & (bottom.constant == 0)).any():
            raise row_fault(self.evaluation, node.at, frame, wrong, "Cannot divide by 0")
        if not varies.any():
            return top.over(bottom.constant)
        both, rows = varies & (top.count() > 0), np.flatnonzero(~varies)
        linear = top.take(rows).over(bottom.constant[rows]).into(rows, frame.size)
        rows = np.flatnonzero(varies & ~both)
        inverse = self._reciprocal(node, frame.take(rows), bottom.take(rows))
        inverse = inverse.times(top.constant[rows]).into(rows, frame.size)
        # -x^2 / y is read as (-x^2) / y, but its curvature must show in the weight of the term.
        signs = np.where(top.count((top.columns < 0) & (top.weights < 0)) == top.count(), -1, 1)
        ratio = self._binary(node, "quotient", both, top.times(signs), bottom).times(signs)
        return add([linear, inverse, ratio])

    def _reciprocal(self, node: Operation, frame: Frame, divisor: Affine) -> Affine:
        """1 / x^p is x^-p and 1 / exp(x) is exp(-x), whose curvature is known."""
        lone = (divisor.count(np.ones(len(divisor.rows), bool)) == 1) & (divisor.constant == 0)
        terms, parts, plain = divisor.only(lone[divisor.rows]), [], np.ones(frame.size, bool)
        for atom, places, numbers in list(self.atoms.among(terms.columns)):
            if atom.kind not in ("exp", "square", "power"):
                continue
            powers = atom.exponents[numbers] * (2 if atom.kind == "square" else 1)
            places, numbers, powers = places[powers > 0], numbers[powers > 0], powers[powers > 0]
            rows, x = terms.rows[places], atom.left.take(numbers)
            kind, x = ("exp", -x) if atom.kind == "exp" else ("power", x)
            part = self._unary(node, frame.take(rows), kind, x, -powers)
            parts.append(part.over(terms.weights[places]).into(rows, frame.size))
            plain[rows] = False
        rows = np.flatnonzero(plain)
        rest = self._unary(node, frame.take(rows), "power", divisor.take(rows), -np.ones(len(rows)))
        return add([rest.into(rows, frame.size), *parts])

    def _binary(self, node: Node, kind: str, where: Bools, left: Affine, right: Affine) -> Affine:
        """A term of two arguments in the rows `where`, and 0 in the others."""
        rows = np.flatnonzero(where)
        sides = (left, right) if where.all() else (left.take(rows), right.take(rows))
        atom = Atom(node.at, kind, kind, len(rows), *sides, rows, np.ones(len(rows)))
        return self.atoms.add(atom).into(rows, len(where))

    def _power(self, node: Operation, frame: Frame) -> Affine:
        base, exponent = node.operands
        if exponent.traits.variable:
            if base.traits.variable:
                raise unsupported(node.at, "a power with variables in both base and exponent")
            logarithm = np.log(self.evaluation.number(base, frame))
            if (wrong := ~np.isfinite(logarithm)).any():
                message = "A number raised to a variable must be above 0"
                raise row_fault(self.evaluation, node.at, frame, wrong, message)
            argument = self.argument(exponent, frame).times(logarithm)
            return self._unary(node, frame, "exp", argument, np.ones(frame.size))
        argument, powers = self.argument(base, frame), self.evaluation.number(exponent, frame)
        if (wrong := np.isinf(powers)).any():
            raise row_fault(self.evaluation, node.at, frame, wrong, "This exponent is infinite")
        squared = (powers == 2) & (argument.count() > 0)
        result = self._binary(node, "square", squared, argument, argument)
        if squared.all():
            return result
        rows = np.flatnonzero(powers == 1)
        result += argument.take(rows).into(rows, frame.size).plus((powers == 0) * 1.0)
        rows = np.flatnonzero(~squared & (powers != 0) & (powers != 1))
        rest = self._unary(node, frame.take(rows), "power", argument.take(rows), powers[rows])
        return result + rest.into(rows, frame.size)

    def _unary(
        self, node: Operation, frame: Frame, kind: str, argument: Affine, powers: Floats
    ) -> Affine:
        """A function of one argument. In rows where that has no variable it is a number."""
        varies, x = argument.count() > 0, argument.constant
        fixed = np.where(varies, 0, x**powers if kind == "power" else getattr(np, kind)(x))
        if (wrong := ~np.isfinite(fixed)).any():
            message = f"Cannot compute '{node.operator}' of {x[wrong.argmax()]:g}"
            raise row_fault(self.evaluation, node.at, frame, wrong, message)
        rows = np.flatnonzero(varies)
        inner = argument.take(rows)
        atom = Atom(node.at, kind, node.operator, len(rows), inner, inner, rows, powers[rows])
        return self.atoms.add(atom).into(rows, frame.size).plus(fixed)

    def _extreme(self, node: Node, name: str, size: int, pieces: Affine, owners: Ints) -> Affine:
        """The greatest, or for `min` the least, of the pieces that each row owns."""
        if name == "min":
            return -self.greatest(node, name, size, -pieces, owners)
        return self.greatest(node, name, size, pieces, owners)

    def greatest(self, node: Node, name: str, size: int, pieces: Affine, owners: Ints) -> Affine:
        """The greatest of the pieces that each row owns. Messages call the term `name`."""
        # A row needs a nonlinear term only if it has several pieces, and a variable in one.
        live = pieces.constant != -np.inf
        varies = np.bincount(owners[live & (pieces.count() > 0)], minlength=size) > 0
        several = varies & (np.bincount(owners[live], minlength=size) > 1)
        fixed = np.full(size, -np.inf)
        np.maximum.at(fixed, owners, pieces.constant)
        alone = np.flatnonzero(live & (varies & ~several)[owners])
        result = pieces.take(alone).into(owners[alone], size).plus(np.where(varies, 0, fixed))
        rows, kept = np.flatnonzero(several), np.flatnonzero(live & several[owners])
        inner, kind = pieces.take(kept), "abs" if name == "abs" else "max"
        ranks = (several.cumsum() - 1)[owners[kept]]
        atom = Atom(node.at, kind, name, len(rows), inner, inner, ranks, np.zeros(0))
        return result + self.atoms.add(atom).into(rows, size)

    def _hinge(self, node: Node, name: str, argument: Affine) -> Affine:
        """max(argument, 0)."""
        pieces = stack([argument, Affine.fixed(np.zeros(argument.size))])
        return self.greatest(
            node, name, argument.size, pieces, np.tile(np.arange(argument.size), 2)
        )

    def _piecewise(self, node: Operation, frame: Frame) -> Affine:
        lists = [values.listed(self.evaluation, part, frame) for part in node.operands[:2]]
        function = hinges(self.evaluation, node, frame, *lists)
        x = self.argument(node.operands[2], frame)
        bent = self._hinge(node, "<< >>", x.take(function.owners).plus(-function.points))
        line = x.times(function.slope).plus(function.offset)
        return line + bent.times(function.bends).into(function.owners, frame.size)
