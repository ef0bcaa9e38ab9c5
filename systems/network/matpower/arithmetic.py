"""Work out MATLAB's arithmetic on numbers and tables. The text is parsed, and never run."""

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "eps": np.finfo(float).eps}
_FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs", "sin", "cos", "tan")},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan")},
}
# Python has no .* or ./, so two of its operators of the same precedence stand for them.
_SPELLINGS = {".*": "@", "./": "//", ".^": "**", "^": "**"}
_OPERATORS: dict[type, np.ufunc] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive},
    **{ast.Mult: np.multiply, ast.MatMult: np.multiply, ast.Div: np.divide, ast.FloorDiv: np.divide},
}
_EVERY = "_every_"  # stands for a lone colon


class NotArithmeticError(ValueError):
    """The text is more than arithmetic, or has no real value."""


def value_of(text: str, names: Mapping[str, Any]) -> Any:
    """The number or matrix that an expression gives. `names` holds variables, and tables such as mpc.bus."""
    try:
        with np.errstate(all="ignore"):
            value = _value(_parsed(text), names)
    except (KeyError, IndexError, TypeError, ValueError, RecursionError):
        raise NotArithmeticError from None
    if np.isnan(value).any():
        raise NotArithmeticError
    return value


def assign(target: str, value: Any, names: dict[str, Any]) -> None:
    """Assign a value to a variable, or to some rows and columns of a table."""
    try:
        match _parsed(target):
            case ast.Name(name):
                names[name] = value
            case ast.Call(table, [rows, columns], []):
                names[ast.unparse(table)][_cells(names[ast.unparse(table)], rows, columns, names)] = value
            case _:
                raise NotArithmeticError
    except (KeyError, IndexError, TypeError, ValueError, RecursionError):
        raise NotArithmeticError from None


def cells_of(row: str) -> list[str]:
    """Split a row of a table into its cells. As in MATLAB, 1 - 2 is one cell and 1 -2 is two."""
    row = re.sub(r"\s*(\.?[*/^])\s*|\s*([+-])\s+", lambda match: match[1] or match[2], row)
    cells = [""]
    depth = 0
    for character in row:
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        if depth <= 0 and (character == "," or character.isspace()):
            cells.append("")
        else:
            cells[-1] += character
    return [cell for cell in cells if cell]


def _parsed(text: str) -> ast.expr:
    """The syntax tree of a MATLAB expression, after respelling it as Python."""
    if re.search(r"[@#]|\*\*|//", text):
        raise NotArithmeticError
    text = re.sub(r"\[([^\]]*)\]", lambda match: f"[{','.join(cells_of(match[1]))}]", text)
    text = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", _EVERY, text)
    text = re.sub(r"\.[*/^]|\^", lambda match: _SPELLINGS[match[0]], text)
    try:
        return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, MemoryError):
        raise NotArithmeticError from None


def _value(node: ast.expr, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(int() | float() as number):
            return np.float64(str(number))
        case ast.Name() | ast.Attribute():
            return np.copy({**_CONSTANTS, **names}[ast.unparse(node)])
        case ast.List([_, *_] as items):
            return np.array([float(_value(item, names)) for item in items])
        case ast.UnaryOp(operator, operand):
            return _OPERATORS[type(operator)](_value(operand, names))
        case ast.BinOp(_, ast.Pow(), power) if any(isinstance(part, ast.Pow) for part in ast.walk(power)):
            raise NotArithmeticError  # MATLAB and Python group a^b^c in different ways
        case ast.BinOp(left, operator, right):
            first, second = _value(left, names), _value(right, names)
            is_product = isinstance(operator, ast.Mult) and np.size(first) > 1
            if np.size(second) > 1 and (is_product or isinstance(operator, ast.Div)):  # matrix algebra
                raise NotArithmeticError
            return _OPERATORS[type(operator)](first, second)
        case ast.Call(ast.Name(name), [argument], []):
            return _FUNCTIONS[name](_value(argument, names))
        case ast.Call(table, [rows, columns], []):
            part = names[ast.unparse(table)][_cells(names[ast.unparse(table)], rows, columns, names)]
            return part[0, 0] if part.size == 1 else part
    raise NotArithmeticError


def _cells(table: np.ndarray, rows: ast.expr, columns: ast.expr, names: Mapping[str, Any]) -> tuple[np.ndarray, ...]:
    """NumPy's index for the cells of a table that MATLAB's rows and columns, counted from 1, select."""
    places = [
        np.arange(count) if ast.unparse(node) == _EVERY else np.ravel(_value(node, names)) - 1
        for node, count in zip((rows, columns), table.shape, strict=True)
    ]
    if any(((indices < 0) | (indices % 1 != 0)).any() for indices in places):
        raise NotArithmeticError
    return np.ix_(*(indices.astype(np.int64) for indices in places))
