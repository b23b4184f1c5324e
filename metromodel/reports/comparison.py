"""A solver study in tables and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from metromodel.comparison import Comparison, SolverRun, Standing
from metromodel.comparison.results import SHIFT_SECONDS
from metromodel.comparison.workloads import KINDS
from metromodel.reports.summary import Grid, Summary

_MOST_ROWS = 40
_LONGEST_MESSAGE = 90
_VERDICTS = ("right", "unchecked", "inaccurate", "wrong", "no answer", "unfit")


def summarize(result: Comparison) -> Summary:
    runs, standings = result.runs, result.standings
    problems = list(dict.fromkeys(run.problem for run in runs))
    versions = {run.solver: run.version for run in runs}
    subject = problems[0] if len(problems) == 1 else f"{len(problems)} problems"
    tried = [run for run in runs if run.verdict != "unfit"]
    parts: list[str | Grid] = [_standings(result, standings)]
    if len(tried) > _MOST_ROWS:
        parts.append(_by_problem(tried))
        parts.append(f"The CSV and the JSON hold all {len(runs)} runs.")
    elif tried:
        parts += [_runs(tried, len(problems) > 1), _reasons(tried)]
    else:
        parts.append(_reasons(runs))
    parts.append(Grid(("", ""), list(versions.items()), "Versions:"))
    return Summary(
        f"{len(versions)} solver{'s' * (len(versions) > 1)} on {subject}",
        parts,
        "Claims are the solvers' own, before metromodel's check. One is right within a relative "
        f"error of {result.tolerance:g} of the verified value, and unchecked where there is none. "
        "Times hold for this machine only.",
    )


def to_json(result: Comparison) -> dict[str, Any]:
    return {
        "time_limit": result.time_limit,
        "tolerance": result.tolerance,
        "shift_seconds": SHIFT_SECONDS,
        "profiled": result.profiled,
        "standings": [asdict(standing) for standing in result.standings],
        "runs": [asdict(run) for run in result.runs],
    }


def setting_of(entrant: SolverRun | Standing) -> str:
    used = ["scaling"] * entrant.scaling + ["rows"] * entrant.row_generation
    return " + ".join(used) or "neither"


def _standings(result: Comparison, standings: Sequence[Standing]) -> Grid:
    verdicts = [v for v in _VERDICTS if any(v in each.verdicts for each in standings)]
    kinds = [kind for kind in KINDS if any(kind in each.mean_seconds for each in standings)]
    rows = [
        [
            *(each.solver, setting_of(each)),
            *(str(each.verdicts.get(verdict, "-")) for verdict in verdicts),
            *(_milliseconds(each.mean_seconds.get(kind)) for kind in kinds),
        ]
        for each in standings
    ]
    caption = (
        "Verdicts with and without scaling and row generation, then the geometric mean time in ms "
        f"for each kind of program (shifted by {1000 * SHIFT_SECONDS:g} ms; a problem left "
        f"unsolved counts as {result.time_limit:g} s):"
    )
    return Grid(("solver", "with", *verdicts, *kinds), rows, caption)


def _runs(runs: Sequence[SolverRun], named: bool) -> Grid:
    header = ["problem", "solver", "with", "stop", "build", "solve", "claimed", "verified"]
    header += ["rel. error", "violation", "verdict"]
    rows = [
        [
            *(run.problem, run.solver, setting_of(run), run.stop),
            *(_milliseconds(run.build_seconds), _milliseconds(run.solve_seconds)),
            *(_number(run.claimed, 7), _number(run.verified, 7)),
            *(_number(run.relative_error, 1), _number(run.violation, 1), run.verdict),
        ]
        for run in runs
    ]
    several = any(run.objectives > 1 for run in runs)
    caption = "Runs, with median times in ms" + "; the worst objective of each" * several + ":"
    first = 0 if named else 1
    return Grid(header[first:], [row[first:] for row in rows], caption)


def _reasons(runs: Sequence[SolverRun]) -> Grid | str:
    said = [run for run in runs if run.verdict in ("no answer", "unfit") and run.message]
    rows = dict.fromkeys((run.solver, run.stop, run.message[:_LONGEST_MESSAGE]) for run in said)
    return Grid(("", "", ""), list(rows), "Why there is no answer:") if rows else ""


def _by_problem(runs: Sequence[SolverRun]) -> Grid:
    rows = []
    for name in dict.fromkeys(run.problem for run in runs):
        own = [run for run in runs if run.problem == name]
        shares = [
            f"{sum(run.solved for run in part)} of {len(part)}" if part else "-"
            for part in ([run for run in own if run.scaling is scaled] for scaled in (True, False))
        ]
        best = min((run for run in own if run.solved), key=lambda r: r.seconds or 0, default=None)
        fastest = (best.solver, _milliseconds(best.seconds)) if best else ("-", "-")
        rows.append([name, own[0].kind, str(own[0].objectives), *shares, *fastest])
    header = ("problem", "kind", "objectives", "scaled", "unscaled", "fastest", "ms")
    return Grid(header, rows, "Runs that solved each problem:")


def _milliseconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{1000 * seconds:.{int(seconds < 0.1)}f}"


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value + 0.0:.{digits}g}"
