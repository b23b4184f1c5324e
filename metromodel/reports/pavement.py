"""Stations and surveys in words, as JSON, and as the rows of a spreadsheet."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from metromodel.pavement.results import Quantity, Station, Survey, packed
from metromodel.propagation.indirect.ranges import NOTABLE_NONLINEARITY
from metromodel.reports.digits import down, up
from metromodel.reports.indirect import budget_grid
from metromodel.reports.summary import Grid, Summary

_MOST_ROWS, _MOST_REASONS = 30, 10
_UNIT = "Life counts repetitions of the test load, at the temperature of the test."


def summarize(result: Station | Survey) -> Summary:
    stations = result.stations if isinstance(result, Survey) else (result,)
    if any(station.method == "refined" for station in stations):
        bounds = "The bounds are the ends that a local search reached"
    else:
        bounds = "The bounds come from linearising the logarithms"
    guarantee = f"{_UNIT} {bounds}, and sigma is to first order; neither is guaranteed."
    if len(stations) == 1:
        title = f"Pavement at {stations[0].name}" if stations[0].name else "Pavement"
        return Summary(title, _station(stations[0]), guarantee)
    return Summary("Pavement survey", _survey(Survey(stations)), guarantee)


def to_json(result: Station | Survey) -> dict[str, Any]:
    if isinstance(result, Station):
        return packed(result) | {"consistent": result.consistent, "verified": False}
    return {
        "consistent": result.consistent,
        "verified": False,
        "counts": {status: result.count(status) for status in ("ok", "inconsistent", "failed")},
        "stations": [{"row": row} | packed(each) for row, each in enumerate(result.stations, 1)],
    }


def spreadsheet_rows(survey: Survey) -> list[dict[str, Any]]:
    """One flat row a station, with the same columns in all. What is missing is None."""
    layers = max((len(station.moduli_mpa) for station in survey.stations), default=0)
    rows = []
    for number, station in enumerate(survey.stations, 1):
        row: dict[str, Any] = {"row": number, "station": station.name}
        row |= {key: getattr(station, key) for key in ("position_m", "pressure_mpa", "status")}
        row |= _columns("life", station.life) | {"governing": station.governing}
        upper_layers = dict(enumerate(station.moduli_mpa[:-1]))
        for layer in range(layers - 1):
            row |= _columns(f"E{layer + 1}", upper_layers.get(layer), "_mpa")
        row |= _columns("subgrade", station.moduli_mpa[-1] if station.moduli_mpa else None, "_mpa")
        row |= _columns("fatigue_life", station.fatigue_life)
        row |= _columns("rutting_life", station.rutting_life)
        rest = ("tensile_strain", "compressive_strain", "misfit", "factor", "method")
        row |= {key: getattr(station, key) for key in (*rest, "nonlinearity", "reason")}
        row["warnings"] = " ".join(station.warnings)
        rows.append({key: None if value != value else value for key, value in row.items()})
    return rows


def _columns(stem: str, quantity: Quantity | None, unit: str = "") -> dict[str, float]:
    parts = asdict(quantity or Quantity())
    return {(stem if key == "value" else f"{stem}_{key}") + unit: parts[key] for key in parts}


def _station(station: Station) -> list[str | Grid]:
    if station.status == "failed":
        return [f"No result: {station.reason}."]
    rows = [
        [f"life (by {station.governing})", *_cells(station.life)],
        ["fatigue life", *_cells(station.fatigue_life)],
        ["rutting life", *_cells(station.rutting_life)],
    ]
    for layer, modulus in enumerate(station.moduli_mpa, 1):
        name = "subgrade" if layer == len(station.moduli_mpa) else f"layer {layer}"
        if modulus is not None:
            rows.append([f"{name} (MPa)", *_cells(modulus, 4)])
    strains = (
        f"Tensile strain under the top layer: {1e6 * station.tensile_strain:.1f} µm/m. "
        f"Compressive strain on the subgrade: {1e6 * station.compressive_strain:.1f} µm/m. "
        f"The fit misses the deflections by {station.misfit:.2%} RMS."
    )
    if station.tensile_strain <= 0:
        strains += " The top layer's underside is in compression, so fatigue does not apply."
    parts: list[str | Grid] = [
        Grid(["", "estimate", "sigma", "lower", "upper"], rows),
        "\n".join(f"Warning: {warning}" for warning in station.warnings),
        strains,
        budget_grid(station.budget, "Budget of the variance of the life's logarithm:", "sigma"),
        f"Forward calls: {station.forward_calls}.",
    ]
    if station.reason:
        parts.insert(0, f"The deflections are inconsistent: {station.reason}.")
    return parts


def _survey(survey: Survey) -> list[str | Grid]:
    numbered = list(enumerate(survey.stations, 1))
    answer = (
        f"{len(numbered)} stations: {survey.count('ok')} with bounds, "
        f"{survey.count('inconsistent')} inconsistent, {survey.count('failed')} failed."
    )
    fitted = [pair for pair in numbered if pair[1].status != "failed"]
    caption = ""
    if len(fitted) > _MOST_ROWS:
        fitted = sorted(fitted, key=lambda pair: pair[1].life.value)[:_MOST_ROWS]
        caption = f"The {_MOST_ROWS} shortest lives; the CSV and JSON forms hold every station:"
    rows = [
        [
            str(row),
            station.name,
            *_cells(station.life),
            station.governing,
            " / ".join(f"{each.value:.0f}" if each else "-" for each in station.moduli_mpa),
        ]
        for row, station in fitted
    ]
    header = ["row", "station", "life", "sigma", "lower", "upper", "by", "moduli (MPa)"]
    reasons = [
        f"Row {row} ({station.name}), {station.status}: {station.reason}."
        for row, station in numbered
        if station.reason
    ]
    if len(reasons) > _MOST_REASONS:
        reasons[_MOST_REASONS:] = [f"{len(reasons) - _MOST_REASONS} more rows have a reason."]
    grid = Grid(header, rows, caption) if rows else ""
    return [answer, grid, "\n".join(reasons), _cautions(survey)]


def _cautions(survey: Survey) -> str:
    stations = survey.stations
    counts = {
        "the linearised bounds of the life are off; refine them (--refine)": sum(
            (station.nonlinearity or 0) > NOTABLE_NONLINEARITY for station in stations
        ),
        "a modulus ended at a limit of its range": _warned(survey, "limit of its range"),
        "the residuals are larger than the sigmas explain": _warned(survey, "sigmas explain"),
        "a refined end did not settle": _warned(survey, "did not settle"),
        "a deflection is missing": _warned(survey, "is missing"),
        "the time limit was reached": _warned(survey, "time limit"),
    }
    return "\n".join(
        f"Warning: at {count} of {len(stations)} stations {what}."
        for what, count in counts.items()
        if count
    )


def _warned(survey: Survey, words: str) -> int:
    return sum(any(words in each for each in station.warnings) for station in survey.stations)


def _cells(quantity: Quantity, digits: int = 3) -> list[str]:
    """Lives span decades, so each number has its own digits; the ends are rounded outward."""

    def shown(number: float, digits: int, rounding: Any = None) -> str:
        if not math.isfinite(number):
            return "-" if math.isnan(number) else "inf"
        number = float(rounding(number, digits) if rounding else f"{number:.{digits}g}")
        if number < 1e6:
            return f"{number:g}"
        return f"{number:.{digits - 1}e}".replace("e+0", "e").replace("e+", "e")

    return [
        shown(quantity.value, digits),
        shown(quantity.sigma, 2),
        shown(quantity.lower, 3, down),
        shown(quantity.upper, 3, up),
    ]
