"""Whatever is typed ends in a result or in one of our own errors."""

from hypothesis import example, given, settings
from hypothesis import strategies as st

from metromodel.formulas import Formula, parse_comparison
from metromodel.propagation import Propagation
from metromodel_solvers.errors import InputError

NUMBERS = ["0", "1", "2", "0.5", "1000", "1e308", "1e-320", "9^999", "pi"]
PIECES = [
    *NUMBERS,
    *"xye()+-*/^,=<>`.²⁻ ≤−\n\x00٣½",
    *("**", "<=", ">=", "1e", "1e99999999999999999999", "sqrt(", "max(", "log(", "radians("),
]
FUNCTIONS = ["sqrt", "log", "exp", "tan", "abs", "acos", "sinh", "degrees", "-"]

grammatical = st.recursive(
    st.sampled_from(["x", "y", "x", *NUMBERS]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(FUNCTIONS), inner)
    ),
    max_leaves=6,
)
texts = st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | grammatical
comparisons = st.builds("{} {} {}".format, texts, st.sampled_from(["<=", ">=", "="]), grammatical)


@settings(max_examples=300)
@given(texts)
@example("x" + "⁹" * 5000)
@example("\ud800")
def test_any_text_as_a_formula(text):
    try:
        formula = Formula(text)
    except InputError as error:
        assert str(error)
    else:
        count = len(formula.names)
        assert formula.hessian(dict.fromkeys(formula.names, 0.5)).shape == (count, count)


@settings(max_examples=300)
@given(texts | comparisons)
@example("x / (1 - 1) <= 1")
@example("x / (0*y) <= 1")
@example("x / 0^1 <= x^1")
def test_any_text_as_a_comparison(text):
    try:
        comparison = parse_comparison(text)
        links = comparison.linear()
    except InputError as error:
        assert str(error)
    else:
        assert len(links) == len(comparison.sides) - 1 > 0


@settings(max_examples=120)
@given(grammatical, st.sampled_from([0, 1, -2.5, 1e-200, 1e200]), st.sampled_from([0, 1, "1%"]))
def test_any_formula_can_be_propagated_and_printed(text, value, error):
    for question in (Propagation.bounds, Propagation.sigma):
        try:
            result = question(Propagation(text, {"x": value, "y": 3}), error, time_limit=0.02)
        except InputError as refusal:
            assert str(refusal)
        else:
            assert str(result) and result.to_dict()["value"] == result.value
