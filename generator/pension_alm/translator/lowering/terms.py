"""The cones that bound each nonlinear function from its convex side."""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.translator.errors import unsupported
from pension_alm.translator.evaluating.affine import Affine, cancelled, stack
from pension_alm.translator.evaluating.atoms import Atom, Atoms
from pension_alm.translator.evaluating.perspectives import multiples_of
from pension_alm.translator.evaluating.relations import Origin, Relation, check_finite
from pension_alm.translator.lowering.inequalities import NEEDS_SIGN, Lowering, describe, nonconvex
from pension_alm.translator.lowering.quadratic import Quadratic
from pension_alm.translator.lowering.rows import Rows

_GENERAL = "AMPL's solvers take {} as a general nonlinear term, not as a cone; Ipopt solves those"
_MAX_CONE_EXPONENT = 2  # the largest exponent that one cone takes
_MAX_HALVINGS = 8  # of a larger exponent, each by one more cone


class TermLowering(Lowering):
    """Gives each term in use one column, however often the model uses it."""

    def __init__(self, rows: Rows, atoms: Atoms, relations: list[Relation]) -> None:
        super().__init__(rows, atoms, relations)
        # For each atom and side (1 above, -1 below), the column that bounds each term, or -1.
        self._columns: dict[tuple[Atom, float], Ints] = {}

    def substitute(self, expression: Affine, origin: Origin) -> Affine:
        """An affine upper bound, which can be made tight, on an expression with no products."""
        columns = expression.columns.copy()
        for atom, places, numbers in self.atoms.among(expression.columns):
            for side in (1.0, -1.0):
                met = expression.weights[places] * side > 0
                made = self._columns.setdefault((atom, side), np.full(atom.size, -1))
                new, firsts = np.unique(numbers[met], return_index=True)
                if (lacking := made[new] < 0).any():
                    source = origin.take(expression.rows[places[met][firsts[lacking]]])
                    bound = self.rows.new_columns(source)
                    made[new[lacking]] = bound.columns
                    self._tie(atom, new[lacking], bound, side, source)
                columns[places[met]] = made[numbers[met]]
        return replace(expression, columns=columns)

    def _tie(self, atom: Atom, numbers: Ints, bound: Affine, side: float, origin: Origin) -> None:
        """Keep `bound` above these terms of the atom if `side` is 1, and below them if it is -1."""
        if atom.kind == "log" and side > 0:
            self._log_sum_exp(atom, atom.left.take(numbers).merged(), bound, origin)
            return
        if atom.kind == "quotient" and (top := atom.left.take(numbers)).is_linear:
            self._hyperbola(atom, top, atom.right.take(numbers), bound, side, origin)
            return
        if atom.kind not in ("power", "log") and side < 0 and atom.name != "or":
            raise _wrong_way(atom, origin, np.ones(1, bool))
        if atom.kind in ("max", "abs"):
            ranks = np.full(atom.size, -1)
            ranks[numbers] = np.arange(len(numbers))
            pieces = np.flatnonzero(ranks[atom.owners] >= 0)
            owners = ranks[atom.owners[pieces]]
            inner, source = atom.left.take(pieces), origin.take(owners)
            check_finite(source, inner)
            if side < 0:
                self._alternatives(atom, inner, owners, bound, origin)
                return
            if atom.kind == "abs" and not inner.is_linear:
                inner = self._larger_half(inner, len(numbers))
            self.rows.linear(self.above(inner, source) - bound.take(owners), source)
            return
        argument, one = atom.left.take(numbers), Affine.fixed(np.ones(len(numbers)))
        check_finite(origin, argument)
        if atom.kind == "power":
            self._power(atom, numbers, bound, side, origin)
        elif atom.kind == "quotient":
            divisor = atom.right.take(numbers)
            if (wrong := self.sign(divisor) <= 0).any():
                what = "a division by a term that may be negative"
                raise nonconvex(atom.at, what, origin, wrong, NEEDS_SIGN)
            what = "a quotient whose numerator is not a sum of squares"
            tails = self.norm(argument, origin, atom.at, what)
            self.rotated(bound, self.below(divisor, origin), *tails, origin)
        else:
            self.warn(atom.at, _GENERAL.format(describe(atom)))
            if atom.kind == "exp":
                parts = [self.above(argument, origin), one, bound]
            elif atom.kind == "log":
                parts = [bound, one, self.below(argument, origin)]
            else:
                parts = self._perspective(atom, argument, atom.right.take(numbers), bound, origin)
            self.rows.triples(parts, origin)

    def _alternatives(
        self, atom: Atom, pieces: Affine, owners: Ints, bound: Affine, origin: Origin
    ) -> None:
        """`or`: a binary column picks the piece that must be at least the bound.

        Only the sign of the bound matters, so a piece that is not picked is raised just to 0.
        """
        source, big_m = origin.take(owners), np.maximum(-self.least(pieces), 0)
        if (wrong := ~np.isfinite(big_m)).any():
            label = source.label(int(wrong.argmax()))
            what = f"alternatives that can fail by any amount, in {label}"
            raise unsupported(atom.at, what, "Give their variables finite bounds.")
        chosen = self.rows.new_binaries(source)
        self.rows.linear(chosen.into(owners, bound.size).plus(-np.ones(bound.size)), origin, True)
        reach = self.below(pieces, source) - chosen.times(big_m).plus(-big_m)
        self.rows.linear(bound.take(owners) - reach, source)

    def _hyperbola(
        self, atom: Atom, top: Affine, bottom: Affine, bound: Affine, side: float, origin: Origin
    ) -> None:
        """(a y + c) / y is a + c / y, which is convex or concave while y keeps its sign."""
        a = multiples_of(top.plus(-top.constant), bottom.plus(-bottom.constant))
        if a is None or not bottom.is_linear:
            advice = "For a limit on a ratio, multiply through by the divisor: x <= c * y."
            raise nonconvex(atom.at, "a ratio of variables", origin, top.count() > 0, advice)
        if (wrong := (signs := self.sign(bottom)) == 0).any():
            what = "a division by a term that may change sign"
            raise nonconvex(atom.at, what, origin, wrong, NEEDS_SIGN)
        c = cancelled(top.constant - a * bottom.constant, abs(top.constant)) * signs * side
        if (c < 0).any():
            raise _wrong_way(atom, origin, c < 0)
        gap, rows = bound.plus(-a).times(np.full(len(a), side)), np.arange(len(a))
        # A rotated cone is well scaled if its two sides are alike. The constant hints at a size.
        sizes = np.where((c > 0) & (bottom.constant != 0), abs(bottom.constant) / np.sqrt(c), 1)
        sides = gap.times(sizes), bottom.times(signs / sizes)
        self.rotated(*sides, Affine.fixed(np.sqrt(c)), rows, origin)

    def _perspective(
        self, atom: Atom, x: Affine, y: Affine, t: Affine, origin: Origin
    ) -> list[Affine]:
        """The cone of y exp(x / y) <= t or of x log(x / y) <= t."""
        positive = self.sign(y) > 0
        if atom.kind == "entropy":
            positive |= self.sign(x) > 0  # The logarithm needs them to have the same sign.
        if not positive.all():
            what = f"{describe(atom)}, where the sign of the divisor is unknown"
            raise nonconvex(atom.at, what, origin, ~positive, NEEDS_SIGN)
        return [-t, x, y] if atom.kind == "entropy" else [x, y, t]

    def _log_sum_exp(self, atom: Atom, argument: Affine, bound: Affine, origin: Origin) -> None:
        """log(sum of w exp(x)) <= t is sum of exp(x + log(w) - t) <= 1."""
        rows = np.flatnonzero(argument.constant > 0)
        owners, exponents = [rows], [Affine.fixed(np.log(argument.constant[rows]))]
        others = np.ones(len(argument.rows), bool)
        for inner, places, numbers in self.atoms.among(argument.columns):
            if inner.kind == "exp":
                others[places] = argument.weights[places] < 0
                owners.append(argument.rows[places])
                exponents.append(inner.left.take(numbers).plus(np.log(argument.weights[places])))
        if (wrong := (argument.count(others) > 0) | (argument.constant < 0)).any():
            raise _wrong_way(atom, origin, wrong)
        self.warn(atom.at, _GENERAL.format(describe(atom)))
        rows = np.concatenate(owners)
        source, one = origin.take(rows), Affine.fixed(np.ones(len(rows)))
        shares = self.rows.new_columns(source)
        excess = self.above(stack(exponents), source) - bound.take(rows)
        self.rows.triples([excess, one, shares], source)
        self.rows.linear(shares.into(rows, bound.size).plus(-np.ones(bound.size)), origin)

    def _larger_half(self, pieces: Affine, count: int) -> Affine:
        """abs(a) is max(a, -a). Where the sign of a is known, replace the smaller piece by 0."""
        signs = self.sign(pieces)
        halved = pieces.times(np.where((signs < 0) & (np.roll(signs, count) > 0), 0.0, 1.0))
        return halved.only(halved.weights != 0)

    def _power(self, atom: Atom, numbers: Ints, bound: Affine, side: float, origin: Origin) -> None:
        """x^p. As in AMPL, x may be negative only if p is whole."""
        x, p = atom.left.take(numbers), atom.exponents[numbers]
        whole, even = p % 1 == 0, p % 2 == 0
        curved = x.count(x.columns < 0) > 0
        needs_sign = (whole & ((p < 0) | ~even)) | ((p > 1) & curved)
        known = self.sign(x, search=bool(needs_sign.any()))
        if (wrong := needs_sign & ((known == 0) | (~whole & (known < 0)))).any():
            what = f"{describe(atom)}, where the sign of the argument is unknown"
            raise nonconvex(atom.at, what, origin, wrong, NEEDS_SIGN)
        # From here on x is at least 0, save under an even power, and t bounds the power of that.
        signs = np.where(needs_sign, known, 1)
        sign_of_power = np.where(even, 1, signs)
        x, t, upper = x.times(signs), bound.times(sign_of_power), side * sign_of_power > 0
        root = (p > 0) & (p < 1)
        if (wrong := (upper == root) & ~((p == 0.5) & curved)).any():
            raise _wrong_way(atom, origin, wrong)
        if (p != 0.5).any():
            self.warn(atom.at, _GENERAL.format(describe(atom)))
        shapes = {"norm": root & upper, "sqrt": (p == 0.5) & ~upper, "root": root & (p != 0.5)}
        for shape, where in (shapes | {"steep": p > 1, "inverse": p < 0}).items():
            if (rows := np.flatnonzero(where)).size:
                self._shape(atom, shape, x.take(rows), p[rows], t.take(rows), origin.take(rows))

    def _shape(
        self, atom: Atom, shape: str, x: Affine, p: np.ndarray, t: Affine, origin: Origin
    ) -> None:
        """Tie t to x^p by the cone for this shape.

        t is at least the power for "norm" (the root of a quadratic), "steep" (p > 1) and "inverse"
        (p < 0). It is at most the power for "sqrt" and "root" (any other p between 0 and 1).
        """
        one, rows = Affine.fixed(np.ones(x.size)), np.arange(x.size)
        if shape == "norm":
            what = f"{describe(atom)} of something other than a positive semidefinite quadratic"
            self.rows.second_order(t, *self.norm(x, origin, atom.at, what), origin)
        elif shape == "sqrt":
            # t^2 - x <= 0, which is a rotated cone also if x is a product of two variables.
            form = Quadratic.of((-x).merged(), self.atoms).plus_squares(t)
            self.quadratic(form, origin, atom.at)
        elif shape == "root":
            self.rows.triples([self.below(x, origin), one, t], origin, p)
        elif shape == "inverse":
            t, p = self._halved(t, p, origin)
            self.rows.triples([t, self.below(x, origin), one], origin, 1 / (1 - p))
        else:
            domain = rows[(p % 1 != 0) & (self.sign(x, search=False) <= 0)]
            self.rows.linear(-x.take(domain), origin.take(domain))
            t, p = self._halved(t, p, origin)
            self.rows.triples([t, one, self.above(x, origin)], origin, 1 / p)

    def _halved(self, t: Affine, p: np.ndarray, origin: Origin) -> tuple[Affine, np.ndarray]:
        """t >= x^p as t >= z^2 and z >= x^(p / 2), since solvers stall on a lopsided cone."""
        for _ in range(_MAX_HALVINGS):
            if not (steep := abs(p) > _MAX_CONE_EXPONENT).any():
                break
            rows = np.flatnonzero(steep)
            source, one = origin.take(rows), Affine.fixed(np.ones(len(rows)))
            z = self.rows.new_columns(source)
            self.rotated(t.take(rows), one, z, np.arange(len(rows)), source)
            t, p = t.only(~steep[t.rows]) + z.into(rows, t.size), np.where(steep, p / 2, p)
        return t, p


def _wrong_way(atom: Atom, origin: Origin, wrong: Bools) -> Exception:
    advice = "A convex term may only be minimised or bounded above, and a concave one the reverse."
    return nonconvex(atom.at, f"{describe(atom)} curves the wrong way", origin, wrong, advice)
