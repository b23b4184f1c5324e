"""Symbolic derivatives of a tree, by the chain rule run from the root down."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from metromodel.formulas.parser import Parser
from metromodel.formulas.tree import Builder, Node, Tree

# The partial derivatives of f = operation(a, b). Two operations arise only here, and are
# typed as names: `sign` of the gap at a corner, and `corner`, which is zero off the corner.
_RULES = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1/b", "-f/b"),
    "^": ("b * a^(b - 1)", "f * log(a)"),
    "negate": ("-1",),
    "sqrt": ("0.5/f",),
    "cbrt": ("1/(3 * f^2)",),
    "exp": ("f",),
    "expm1": ("exp(a)",),
    "log": ("1/a",),
    "log1p": ("1/(1 + a)",),
    "log2": ("1/(a * log(2))",),
    "log10": ("1/(a * log(10))",),
    "erf": ("2/sqrt(pi) * exp(-a^2)",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + f^2",),
    "asin": ("1/sqrt(1 - a^2)",),
    "acos": ("-1/sqrt(1 - a^2)",),
    "atan": ("1/(1 + a^2)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1/cosh(a)^2",),
    "asinh": ("1/sqrt(a^2 + 1)",),
    "acosh": ("1/sqrt(a^2 - 1)",),
    "atanh": ("1/(1 - a^2)",),
    "atan2": ("b/(a^2 + b^2)", "-a/(a^2 + b^2)"),
    "hypot": ("a/f", "b/f"),
    "abs": ("sign",),
    "max": ("(1 + sign)/2", "(1 - sign)/2"),
    "min": ("(1 - sign)/2", "(1 + sign)/2"),
    "sign": ("corner",),
    "corner": ("corner",),
}


def differentiate(tree: Tree, names: Sequence[str]) -> Tree:
    """A tree with a root for each root of `tree` and each name, the names running fastest."""
    builder = Builder(tree.nodes)
    varying: set[int] = set()
    wanted = set(names)
    for index, node in enumerate(tree.nodes):
        if node.leaf in wanted or varying.intersection(node.operands):
            varying.add(index)
    leaves = [builder.add(Node("name", leaf=name)) for name in names]
    zero = builder.number(0)
    partials: dict[tuple[int, int], int] = {}
    roots: list[int] = []
    for root in tree.roots:
        totals = {root: builder.number(1)}
        for index in reversed(builder.needed([root])):
            for position, operand in enumerate(builder.nodes[index].operands):
                if operand in varying and totals.get(index, zero) != zero:
                    if (index, position) not in partials:
                        partials[index, position] = _partial(builder, index, position)
                    term = _simplified(builder, "*", totals[index], partials[index, position])
                    totals[operand] = _simplified(builder, "+", totals.get(operand, zero), term)
        roots.extend(totals.get(leaf, zero) for leaf in leaves)
    return builder.tree(roots)


@cache
def _rule(text: str) -> Tree:
    parser = Parser(text)
    return parser.builder.tree([parser.sum()])


def _partial(builder: Builder, index: int, position: int) -> int:
    operation, operands, _ = builder.nodes[index]
    names = dict(zip("ab", operands, strict=False), f=index)
    if operation in ("abs", "min", "max"):
        gap = operands[0] if operation == "abs" else builder.add(Node("-", operands))
        names["sign"] = builder.add(Node("sign", (gap,)))
    elif operation in ("sign", "corner"):
        names["corner"] = builder.add(Node("corner", operands))
    rule = _rule(_RULES[operation][position])
    copies: list[int] = []
    for node in rule.nodes:
        if node.operands:
            copies.append(_simplified(builder, node.operation, *[copies[i] for i in node.operands]))
        else:
            copies.append(names[node.leaf] if isinstance(node.leaf, str) else builder.add(node))
    return copies[rule.roots[0]]


def _simplified(builder: Builder, operation: str, *operands: int) -> int:
    """Add a node, unless zeros and ones make it needless."""
    left, right = operands[0], operands[-1]
    first, second = builder.constant(left), builder.constant(right)
    if operation in ("+", "-") and first is not None and second is not None:
        return builder.number(first + second if operation == "+" else first - second)
    if operation == "*" and Fraction(0) in (first, second):
        return builder.number(0)
    if (operation, first) in (("+", 0), ("*", 1)):
        return right
    if (operation, second) in (("+", 0), ("-", 0), ("*", 1), ("/", 1), ("^", 1)):
        return left
    if (operation, second) == ("^", 0):
        return builder.number(1)
    return builder.add(Node(operation, operands))
