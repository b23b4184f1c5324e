"""The polygon, the tube and the largest subsample, beside IntvalPy and a big-M model.

All data are simulated. IntvalPy is no dependency: `pip install intvalpy mpmath` to include it.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import metromodel as mm
from timing import best_time, report

ERROR = 0.1
BIG_M_SECONDS = 60


def line(rows):
    chance = np.random.default_rng(0)
    x = chance.uniform(0, 10, rows)
    return x, 1 + 2 * x + chance.uniform(-ERROR, ERROR, rows)


def polygon():
    x, y = line(1000)
    own = best_time(lambda: mm.Fit(x, y, ERROR).polygon(), 30)
    at = np.linspace(-1, 11, 1000)
    tube = best_time(lambda: mm.Fit(x, y, ERROR).tube(at), 30)
    figure = f"{tube * 1e3:.1f} ms against {own * 1e3:.1f} ms: {tube / own:.2f} times"
    report("polygon and tube at 1,000 x, beside the polygon", figure, "2 times", tube <= 2 * own)
    try:
        from intvalpy import lineqs
    except ImportError:
        report("polygon of 1,000 points", f"{own * 1e3:.1f} ms; IntvalPy is not installed")
        return
    design, found = np.column_stack([np.ones(1000), x]), []
    rows, sides = np.vstack([design, -design]), np.concatenate([y - ERROR, -y - ERROR])
    peer = best_time(lambda: found.append(lineqs(rows, sides, show=False)), 1)
    vertices = mm.Fit(x, y, ERROR).polygon().vertices
    assert np.allclose(np.ptp(np.array(found[0], float), axis=0), np.ptp(vertices, axis=0), 1e-2)
    figure = f"{own * 1e3:.1f} ms against {peer:.1f} s: {peer / own:,.0f} times"
    report("polygon of 1,000 points, beside IntvalPy", figure, "1,000 times", peer >= 1000 * own)


def growth(what, build, ask):
    """Ten times the rows may take twelve times as long, and a little more for the cache."""
    small, large = build(10**5), build(10**6)
    before, after = best_time(lambda: ask(*small), 3), best_time(lambda: ask(*large), 3)
    figure = f"{after:.2f} s against {before:.3f} s: {after / before:.1f} times"
    report(f"{what}, 1,000,000 rows beside 100,000", figure, "N log N", after <= 16 * before)


def big_m(x, y):
    """Given a box that holds the truth, which makes M as small as a user could honestly make it."""
    count, width, reach = len(y), x.shape[1] + 1, 10
    design = np.column_stack([np.ones(count), x])
    slack = sparse.diags(reach * np.abs(design).sum(axis=1) + np.abs(y))
    rows = [
        LinearConstraint(sparse.hstack([design, slack]), lb=y - ERROR),
        LinearConstraint(sparse.hstack([design, -slack]), ub=y + ERROR),
    ]
    dropped = np.append(np.zeros(width), np.ones(count))
    box = Bounds(np.where(dropped, 0, -reach), np.where(dropped, 1, reach))
    options = {"time_limit": BIG_M_SECONDS, "mip_rel_gap": 0}
    return milp(dropped, constraints=rows, integrality=dropped, bounds=box, options=options)


def outliers():
    chance = np.random.default_rng(0)
    x = chance.uniform(-1, 1, (1000, 4))
    y = 1 + x @ chance.normal(size=4) + chance.uniform(-ERROR, ERROR, 1000)
    y[:50] += chance.choice([-1, 1], 50) * chance.uniform(5 * ERROR, 30 * ERROR, 50)
    found = []
    own = best_time(lambda: found.append(mm.Fit(x, y, ERROR).largest_subsample()), 3)
    assert found[0].proven and found[0].unique and found[0].size == 950
    report("50 gross errors in 1,000 rows, 5 coefficients", f"{own:.2f} s", "about 2 s", own < 2.5)
    peer = best_time(lambda: found.append(big_m(x, y)), 1)
    ending = "" if found[-1].status == 0 else ", unproved"
    figure = f"{peer:.1f} s{ending}: {peer / own:.0f} times"
    report("  a big-M model in HiGHS", figure, "3 times", peer >= 3 * own)


if __name__ == "__main__":
    polygon()
    growth("polygon", line, lambda x, y: mm.Fit(x, y, ERROR).polygon())
    growth(
        "a constant's subsample",
        lambda rows: [np.random.default_rng(0).normal(size=rows)],
        lambda y: mm.Fit(None, y, 1).largest_subsample(),
    )
    outliers()
