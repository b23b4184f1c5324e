import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from metromodel import Model
from metromodel_solvers import Stop, system
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.rationals import all_typed, typed

DECIMALS = st.builds(
    lambda digits, exponent: float(f"{digits}e{exponent}"),
    st.integers(-(10**17), 10**17) | st.integers(-999, 999),
    st.integers(-30, 20),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(DECIMALS | st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_many_floats_mean_what_each_one_means(values):
    values = np.resize([*values, *np.nextafter(values, 0)], 64)
    assert all_typed(values) == [typed(value) for value in values.tolist()]


def test_a_check_that_outlasts_the_limit_leaves_proved_bounds(monkeypatch):
    x, model = np.arange(5000), Model()
    line = model.add_variables("line", 2)
    model.add(line[0] + x * line[1] == 2 * x + 1)
    checked, check = [], system.System._exact_breach

    def slowly(self, numbers, *others):
        checked.extend(numbers)
        return check(self, numbers, *others)

    monkeypatch.setattr(system.System, "_exact_breach", slowly)
    monkeypatch.setattr(Deadline, "overrun", property(lambda _: bool(checked)))
    bounds = model.bounds(line, time_limit=1000)
    assert len(checked) < len(x)
    assert (bounds.stop, bounds.consistent, bounds.verified) == (Stop.TIME_LIMIT, None, False)
    assert bounds.lower.tolist() == bounds.upper.tolist() == [1, 2]
