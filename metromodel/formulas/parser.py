"""The grammar of formulas, with its limits. Arithmetic on plain numbers is done here, exactly."""

import difflib
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from metromodel.formulas.tokens import Token, error_at, tokenize
from metromodel.formulas.tree import Builder, Node
from metromodel_solvers.errors import InputError
from metromodel_solvers.rationals import fraction, rational

DEEPEST_NESTING = 50
LARGEST_EXPONENT = 1000
MOST_BITS = 20_000
RELATIONS = ("<=", ">=", "=", "<", ">")

_OF_ONE = (
    *("sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10", "abs", "erf"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "radians", "degrees"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
# The number of arguments of each function.
FUNCTIONS = dict.fromkeys(_OF_ONE, 1) | {"atan2": 2, "pow": 2}
FUNCTIONS_OF_MANY = ("min", "max", "hypot")
_ALIASES = {"ln": "log"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
}
_EXACT: dict[str, Callable[..., Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
}


def bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


class Parser:
    """Reads sums from a text, and notes where each node and each name was first typed."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.builder = Builder()
        self.spans: dict[int, tuple[int, int]] = {}
        self._tokens = tokenize(text)
        self._next = 0
        self._depth = 0

    @property
    def token(self) -> Token:
        return self._tokens[self._next]

    def accept(self, *signs: str) -> str | None:
        """Step over the next token if it is one of `signs`."""
        token = self.token
        if token.kind != "sign" or token.text not in signs:
            return None
        self._next += 1
        return token.text

    def unexpected(self, wanted: str) -> InputError:
        token = self.token
        found = "the end" if token.kind == "end" else repr(self.text[token.start : token.end][:30])
        message = f"expected {wanted} but found {found}"
        if token.kind in ("name", "quoted", "number") or token.text == "(":
            message += "; write * for a product, and put a name with spaces in backticks"
        elif token.text == ",":
            message += "; decimals take a point"
        return error_at(self.text, token.start, message)

    def finish(self) -> None:
        if self.token.kind != "end":
            raise self.unexpected("an operator")

    def sum(self) -> int:
        start, left = self.token.start, self._product()
        while sign := self.accept("+", "-"):
            left = self._apply(start, sign, left, self._product())
        return left

    def _product(self) -> int:
        start, left = self.token.start, self._signed()
        while sign := self.accept("*", "/"):
            left = self._apply(start, sign, left, self._signed())
        return left

    def _signed(self) -> int:
        """Every kind of nesting passes through here, so this is where depth is counted."""
        start = self.token.start
        if self._depth > DEEPEST_NESTING:
            raise error_at(self.text, start, f"nesting is limited to {DEEPEST_NESTING} levels")
        self._depth += 1
        sign = self.accept("+", "-")
        result = self._signed() if sign else self._power()
        self._depth -= 1
        return self._apply(start, "negate", result) if sign == "-" else result

    def _power(self) -> int:
        start, base = self.token.start, self._atom()
        if self.token.kind == "superscript":
            return self._apply(start, "^", base, self._number())
        return self._apply(start, "^", base, self._signed()) if self.accept("^") else base

    def _atom(self) -> int:
        token = self.token
        if token.kind == "number":
            return self._number()
        if self.accept("("):
            inside = self.sum()
            self._close()
            return inside
        if token.kind not in ("name", "quoted"):
            raise self.unexpected("a number, a name or (")
        self._next += 1
        if token.kind == "name" and self.accept("("):
            return self._call(token)
        if token.kind == "name" and token.text in ("pi", "π"):
            return self._noted(token.start, Node("pi"))
        return self._noted(token.start, Node("name", leaf=token.text))

    def _close(self) -> None:
        if not self.accept(")"):
            raise self.unexpected("an operator or )")

    def _number(self) -> int:
        token = self.token
        try:
            value = fraction(rational(token.text, "the number"))
        except InputError as error:
            raise error_at(self.text, token.start, str(error)) from None
        self._next += 1
        return self._noted(token.start, Node("number", leaf=value))

    def _call(self, token: Token) -> int:
        name = _ALIASES.get(token.text, token.text)
        if name not in FUNCTIONS and name not in FUNCTIONS_OF_MANY:
            raise error_at(self.text, token.start, _unknown_function(name))
        arguments = [self.sum()]
        while self.accept(","):
            arguments.append(self.sum())
        self._close()
        count, wanted = len(arguments), FUNCTIONS.get(name)
        if count != wanted if wanted else count < 2:
            takes = {1: "1 argument", 2: "2 arguments", None: "2 arguments or more"}[wanted]
            raise error_at(self.text, token.start, f"{token.text} takes {takes}, not {count}")
        return self._function(token.start, name, arguments)

    def _function(self, start: int, name: str, arguments: list[int]) -> int:
        if name in FUNCTIONS_OF_MANY:
            return reduce(lambda left, right: self._apply(start, name, left, right), arguments)
        if name in ("radians", "degrees"):
            half_turn = self._noted(start, Node("number", leaf=Fraction(180)))
            degree = self._apply(start, "/", self._noted(start, Node("pi")), half_turn)
            return self._apply(start, "*" if name == "radians" else "/", arguments[0], degree)
        return self._apply(start, "^" if name == "pow" else name, *arguments)

    def _apply(self, start: int, operation: str, *operands: int) -> int:
        constants = [self.builder.constant(operand) for operand in operands]
        known = [constant for constant in constants if constant is not None]
        last = constants[-1]
        if operation == "^" and last is not None and abs(last) > LARGEST_EXPONENT:
            raise error_at(self.text, start, f"exponents are limited to ±{LARGEST_EXPONENT}")
        if operation == "/" and last == 0:
            raise error_at(self.text, start, "division by zero")
        foldable = operation in _EXACT and len(known) == len(operands)
        if foldable and (operation != "^" or known[1].denominator == 1):
            return self._noted(start, Node("number", leaf=self._folded(start, operation, known)))
        return self._noted(start, Node(operation, operands))

    def _folded(self, start: int, operation: str, numbers: list[Fraction]) -> Fraction:
        if operation == "^" and numbers[0] == 0 and numbers[1] < 0:
            raise error_at(self.text, start, "division by zero")
        if operation != "^" or bits(numbers[0]) * abs(numbers[1]) <= 2 * MOST_BITS:
            result = _EXACT[operation](*numbers)
            if bits(result) <= MOST_BITS:
                return result
        raise error_at(self.text, start, "this number has too many digits")

    def _noted(self, start: int, node: Node) -> int:
        index = self.builder.add(node)
        self.spans.setdefault(index, (start, self._tokens[self._next - 1].end))
        return index


def _unknown_function(name: str) -> str:
    known = sorted([*FUNCTIONS, *FUNCTIONS_OF_MANY, "ln"])
    close = difflib.get_close_matches(name.lower()[:30], known, n=1, cutoff=0.75)
    hint = f"did you mean {close[0]}?" if close else f"the functions are {', '.join(known)}"
    return f"{name[:30]!r} is not a function (write * for a product; {hint})"
