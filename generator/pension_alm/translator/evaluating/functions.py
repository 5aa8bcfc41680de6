"""The functions of numbers, strings and ordered sets."""

from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_HALF_DOWN, ROUND_HALF_UP, Context, Decimal

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.translator.errors import fault, unsupported
from pension_alm.translator.evaluating.frame import Evaluator, Frame, row_fault
from pension_alm.translator.limits import MAX_STRING
from pension_alm.translator.parsing.syntax import Operation
from pension_alm.translator.symbols import number_text

NUMERIC: dict[str, Callable[..., Floats]] = {
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "less": lambda a, b: np.maximum(a - b, 0),
    "div": lambda a, b: np.trunc(a / b),
    "mod": np.fmod,
    **{
        name: getattr(np, name)
        for name in ("abs", "ceil", "floor", "sqrt", "exp", "log", "log10", "atan2")
    },
    **{
        prefix + name: getattr(np, prefix + name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("", "a")
    },
}
ROUNDING = ("round", "trunc", "precision")
TEXTUAL = ("&", "length", "substr")

_EXACT = Context(prec=2000)  # more digits than any float has


def numeric(evaluator: Evaluator, node: Operation, frame: Frame) -> Floats:
    """An operator or function of numbers. What has no finite value is an error, as in AMPL."""
    operator = node.operator
    operands = [evaluator.number(part, frame) for part in node.operands]
    result = NUMERIC[operator](*operands)
    if np.isfinite(result).all():
        return result
    wrong = np.isnan(result) | (np.isinf(result) & np.isfinite(operands).all(axis=0))
    if operator in ("/", "div"):
        wrong |= operands[1] == 0
    if not wrong.any():
        return result
    shown = [number_text(operand[wrong.argmax()]) for operand in operands]
    infix = operator in ("*", "/", "^", "less", "div", "mod")
    text = f" {operator} ".join(shown) if infix else f"{operator}({', '.join(shown)})"
    raise row_fault(evaluator, node.at, frame, wrong, f"Cannot compute {text}")


def rounded(evaluator: Evaluator, node: Operation, frame: Frame) -> Floats:
    """`round`, `trunc` or `precision`, in decimal arithmetic."""
    x, *rest = (evaluator.number(part, frame) for part in node.operands)
    if not rest and (node.operator == "trunc" or (x % 1 != 0.5).all()):
        return np.trunc(x) if node.operator == "trunc" else np.round(x)
    digits = rest[0] if rest else np.zeros(frame.size)
    least = 1 if node.operator == "precision" else -300
    if (wrong := (digits % 1 != 0) | (digits < least) | (digits > 300)).any():
        message = f"The digits of {node.operator}() must be a whole number from {least} to 300"
        raise row_fault(evaluator, node.at, frame, wrong, message)
    result = x.copy()
    for row in np.flatnonzero(np.isfinite(x)).tolist():
        exact, places = Decimal(x[row]), int(digits[row])
        places -= exact.adjusted() + 1 if node.operator == "precision" else 0
        unit = Decimal(1).scaleb(-places)
        if node.operator == "trunc":
            result[row] = Decimal(repr(float(x[row]))).quantize(unit, ROUND_DOWN, _EXACT)
            continue
        result[row] = up = exact.quantize(unit, ROUND_HALF_UP, _EXACT)
        if up != exact.quantize(unit, ROUND_HALF_DOWN, _EXACT):
            tie = f"{node.operator}() of {number_text(x[row])}, which lies exactly half way"
            context = frame.context(evaluator.symbols, row)
            raise unsupported(node.at, tie + context, "Say which way it goes: floor(x + 0.5).")
    return result


def textual(evaluator: Evaluator, node: Operation, frame: Frame) -> Floats:
    """`&`, `length` or `substr`."""
    symbols, (first, *rest) = evaluator.symbols, node.operands
    texts = list(map(symbols.text, evaluator.value(first, frame).tolist()))
    if node.operator == "length":
        return np.array([len(text) for text in texts], float)
    if node.operator == "&":
        ends = map(symbols.text, evaluator.value(rest[0], frame).tolist())
        texts = [text + end for text, end in zip(texts, ends, strict=True)]
        if max(map(len, texts)) > MAX_STRING:
            raise fault(node.at, f"This string is over the limit of {MAX_STRING:,} characters.")
    else:
        start, *counts = (evaluator.number(part, frame) for part in rest)
        count = counts[0] if counts else np.array([len(text) for text in texts], float)
        if (wrong := (start < 1) | (count < 0) | (start % 1 != 0) | (count % 1 != 0)).any():
            message = "substr() needs a whole start from 1 and a whole length from 0"
            raise row_fault(evaluator, node.at, frame, wrong, message)
        texts = [t[int(s) - 1 :][: int(n)] for t, s, n in zip(texts, start, count, strict=True)]
    return np.array([symbols.code(text) for text in texts])


def ordinal(evaluator: Evaluator, node: Operation, frame: Frame) -> Floats:
    """A function of an ordered set, which is the first operand."""
    name, (over, *rest) = node.operator, node.operands
    family = evaluator.family(over, frame)
    counts = family.counts
    if name in ("first", "last"):
        position = (counts - 1.0) * (name == "last")
    elif name == "member":
        position = evaluator.number(rest[0], frame) - 1
    else:
        member = evaluator.value(rest[0], frame)
        position = family.rank((member,)).astype(float)
        if name != "ord0" and (absent := position < 0).any():
            shown = evaluator.symbols.literal(member[absent.argmax()])
            raise row_fault(
                evaluator, node.at, frame, absent, f"{name}(): {shown} is not in the set"
            )
        if name in ("ord", "ord0"):
            return position + 1
        steps = evaluator.number(rest[1], frame) if rest[1:] else 1
        position += steps if name.startswith("next") else -steps
        if name.endswith("w") or over.traits.order == "circular":
            position %= counts
    if (wrong := ~((position >= 0) & (position < counts) & (position % 1 == 0))).any():
        raise row_fault(evaluator, node.at, frame, wrong, f"{name}() falls outside the set")
    return family.pool.columns[0][family.pool.starts[family.which] + position.astype(np.int64)]
