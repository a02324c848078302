"""Formulas over channels. Only listed operators and functions exist, and nothing is `eval`ed."""

import ast
import re
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from calc.quantities.arrays import Floats
from drivers.settings import suggest

_MAX_CHARACTERS = 2000
_MAX_DEPTH = 100
# Channels are taken out first, since names such as meter.in and logger.T(1) are not Python.
_CHANNEL = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.\w+)+(?:\(\d+(?:,\d+)*\))?")

_Operation = Callable[..., Floats]
_Node = Callable[[Sequence[Floats]], Floats]

_OPERATORS: dict[type[ast.AST], _Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: lambda *terms: reduce(np.logical_and, terms),
    ast.Or: lambda *terms: reduce(np.logical_or, terms),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_OF_ONE: dict[str, _Operation] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
}
_OF_MANY: dict[str, _Operation] = {
    "max": lambda *terms: reduce(np.maximum, terms),
    "min": lambda *terms: reduce(np.minimum, terms),
    "mean": lambda *terms: reduce(np.add, terms) / len(terms),
}


class Formula:
    """Call it with an array for each of `channels`. Bad text raises ValueError."""

    def __init__(self, text: object) -> None:
        if not isinstance(text, str) or len(text) > _MAX_CHARACTERS:
            raise ValueError(f"must be text of at most {_MAX_CHARACTERS} characters")
        self._text = text
        self.channels = list(dict.fromkeys(_CHANNEL.findall(text)))
        self._slots = {f"_channel{index}_": index for index in range(len(self.channels))}
        plain = _CHANNEL.sub(lambda match: f"_channel{self.channels.index(match[0])}_", text)
        if "#" in text or "_channel0_" in text:
            raise ValueError("must hold only numbers, channels, operators and functions")
        try:
            self._root = self._compile(ast.parse(" ".join(plain.split()), mode="eval").body, 0)
        except (SyntaxError, RecursionError, MemoryError, OverflowError) as error:
            cause = error.msg if isinstance(error, SyntaxError) else "it is too large"
            raise ValueError(f"is not a formula: {cause}") from None

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        """It goes to another process as its text."""
        return Formula, (self._text,)

    def __call__(self, *values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._root(values)

    def _compile(self, node: ast.expr, depth: int) -> _Node:
        if depth > _MAX_DEPTH:
            raise RecursionError
        match node:
            case ast.Constant(value=int() | float() as number):
                constant = np.asarray(float(number))
                return lambda _values: constant
            case ast.Name(id=name) if name in self._slots:
                return lambda values: values[self._slots[name]]
            case ast.Name(id=name):
                raise ValueError(f'"{name}" is not a channel; write it as device.channel')
        operation, operands = _operation(node)
        terms = [self._compile(operand, depth + 1) for operand in operands]
        # As floats, truth values can be added and negated like any other number.
        return lambda values: np.asarray(operation(*(term(values) for term in terms)), np.float64)


def _operation(node: ast.expr) -> tuple[_Operation, list[ast.expr]]:
    match node:
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError('write a power with "**", not "^"')
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            return _OPERATORS[type(op)], [left, right]
        case ast.Compare(left, [first, *others], [middle, *rest]) if others:
            halves = ast.Compare(left, [first], [middle]), ast.Compare(middle, others, rest)
            return _OPERATORS[ast.And], list(halves)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)], [operand]
        case ast.BoolOp(op, operands):
            return _OPERATORS[type(op)], operands
        case ast.IfExp(test, body, otherwise):
            return np.where, [test, body, otherwise]
        case ast.Call(ast.Name(name), arguments, []) if not name.startswith("_channel"):
            return _function(name, len(arguments)), arguments
        case ast.Tuple():
            raise ValueError("has a comma outside a function; write numbers with a decimal point")
    raise ValueError("must hold only numbers, channels, operators and functions")


def _function(name: str, arguments: int) -> _Operation:
    if name in _OF_ONE and arguments == 1:
        return _OF_ONE[name]
    if name in _OF_MANY and arguments > 1:
        return _OF_MANY[name]
    if name in _OF_ONE or name in _OF_MANY:
        raise ValueError(f"{name} takes {'one value' if name in _OF_ONE else 'two or more values'}")
    raise ValueError(f'there is no function "{name}"; {suggest(name, [*_OF_ONE, *_OF_MANY])}')
