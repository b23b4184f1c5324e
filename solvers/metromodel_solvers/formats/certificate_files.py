"""Certificates in files: the constraints, what is claimed of them, and the exact evidence.

Checking needs arithmetic alone. It refuses any false claim, whoever wrote the file. The checksum
catches edits that leave the claims true; it is no signature.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from metromodel_solvers.certificates import confirm
from metromodel_solvers.embedding.restating import blocks_of
from metromodel_solvers.errors import InputError
from metromodel_solvers.files import require_path, write_atomically
from metromodel_solvers.formats import documents
from metromodel_solvers.formats.documents import field, sparse_values, text_of, value_of
from metromodel_solvers.program import Objective, Program
from metromodel_solvers.rationals import fraction, round_down
from metromodel_solvers.solution import Certificate, Outcome, Stop
from metromodel_solvers.system import ZERO, System, dot

FORMAT, VERSION = "metromodel certificate", 1
MOST_BYTES, MOST_CLAIMS = 200_000_000, 10_000
_FINISHED = (Stop.OPTIMAL, Stop.INFEASIBLE, Stop.UNBOUNDED)
_SIGNS = {"minimum": 1, "maximum": -1}


@dataclass(frozen=True)
class Claim:
    """The `sense`, "minimum" or "maximum", of a `quantity` is `exact`; `bound` rounds it outward.

    `exact` is None if there is no such value. `deciding` names the constraints in the proof.
    """

    quantity: str
    sense: str
    stop: Stop
    bound: float
    exact: Fraction | None
    deciding: tuple[str, ...]


@dataclass(frozen=True)
class CheckedCertificate:
    """What a certificate was found to prove. `sha256` is the checksum that the file carries."""

    name: str
    version: int
    sha256: str
    consistent: bool
    claims: tuple[Claim, ...]


class _Stated(NamedTuple):
    sense: str
    coefficients: dict[int, fmpq]
    constant: fmpq
    stop: Stop
    value: fmpq | None
    evidence: Certificate


def why_not_certifiable(outcome: Outcome) -> str | None:
    evidence = outcome.certificate
    if not outcome.verified or evidence is None:
        return "it was not verified in exact arithmetic"
    if outcome.stop not in _FINISHED:
        return f"the search stopped at a {outcome.stop}"
    if evidence.multipliers is None and evidence.ray is None:
        return "with integer variables the proof is a whole search tree, which is not kept"
    return None


def write_certificate(
    program: Program, results: Sequence[tuple[Objective, Outcome]], path: str | os.PathLike[str]
) -> None:
    """Save some objectives over one program's linear constraints, with their outcomes."""
    require_path(path)
    for _, outcome in results:
        if reason := why_not_certifiable(outcome):
            raise InputError(f"this answer has no certificate: {reason}")
    # One conflict answers every objective.
    results = [result for result in results if result[1].stop is Stop.INFEASIBLE][:1] or results
    if len(results) > MOST_CLAIMS:
        raise InputError(f"a certificate holds at most {MOST_CLAIMS} claims, not {len(results)}")
    body = {
        "format": FORMAT,
        "version": VERSION,
        "claims": [_claim_document(*result) for result in results],
        "program": documents.linear_document(program),
    }
    parts = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in body.items())
    text = "{" + ",\n".join([*parts, f'"sha256": "{_checksum(body)}"']) + "}\n"
    if len(text) > MOST_BYTES:
        raise InputError(f"the certificate would be over the limit of {MOST_BYTES // 10**6} MB")
    write_atomically(path, text)


def check_certificate(path: str | os.PathLike[str]) -> CheckedCertificate:
    """Check a saved certificate exactly, with no solver. Raises InputError if it fails."""
    require_path(path)
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {os.fspath(path)}: {reason}") from None
    try:
        return _checked(*_opened(data))
    except InputError as error:
        raise InputError(f"{os.fspath(path)} is refused: {error}") from None


def _claim_document(objective: Objective, outcome: Outcome) -> dict[str, Any]:
    evidence, linear = outcome.certificate, documents.affine_document(objective.linear)
    assert evidence is not None
    refuted, multipliers = outcome.stop is Stop.INFEASIBLE, evidence.multipliers
    weights = {str(n): text_of(weight) for n, weight in sorted((multipliers or {}).items())}
    return {
        "sense": "maximum" if objective.maximize else "minimum",
        "coefficients": {} if refuted else linear["rows"][0],
        "constant": "0" if refuted else linear["constants"][0],
        "stop": outcome.stop.value,
        "value": None if outcome.exact is None else text_of(outcome.exact),
        "point": evidence.point and list(map(text_of, evidence.point)),
        "ray": evidence.ray and list(map(text_of, evidence.ray)),
        "multipliers": None if multipliers is None else weights,
    }


def _checksum(body: Any) -> str:
    """Of the content, so that other line ends or indentation do not change it."""
    text = json.dumps(body, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _opened(data: bytes) -> tuple[dict[str, Any], str]:
    if len(data) > MOST_BYTES:
        raise InputError(f"it is over the limit of {MOST_BYTES // 10**6} MB")
    try:
        body = json.loads(data, object_pairs_hook=_without_repeats)
        if not isinstance(body, dict) or body.get("format") != FORMAT:
            raise InputError("it is not a metromodel certificate")
        if (version := field(body, "version", int)) != VERSION:
            raise InputError(f"it has format version {version}, and this release reads {VERSION}")
        if body.pop("sha256", None) != (checksum := _checksum(body)):
            raise InputError("it was changed after it was written: its checksum does not match")
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON, or is cut short ({error})") from None
    return body, checksum


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # A reader of the file would see the first of two values, and the check the last.
    if len(result := dict(pairs)) < len(pairs):
        raise InputError("a key occurs twice")
    return result


def _checked(body: dict[str, Any], checksum: str) -> CheckedCertificate:
    system = System(documents.program_of(field(body, "program", dict)))
    if not 0 < len(listed := field(body, "claims", list)) <= MOST_CLAIMS:
        raise InputError(f"it must hold from 1 to {MOST_CLAIMS} claims")
    names, claims = _variable_names(system.program), []
    for number, document in enumerate(listed, 1):
        stated = _stated(document, system)
        claim = _claim(stated, system, names)
        if not _holds(stated, system):
            about = f"the {claim.sense} of {claim.quantity:.80}"
            subject = "a conflict" if claim.stop is Stop.INFEASIBLE else about
            raise InputError(f"the evidence does not prove claim {number}, {subject}")
        claims.append(claim)
    consistent = claims[0].stop is not Stop.INFEASIBLE
    return CheckedCertificate(system.program.name, VERSION, checksum, consistent, tuple(claims))


def _stated(document: Any, system: System) -> _Stated:
    sense, stop = field(document, "sense", str), field(document, "stop", str)
    if sense not in _SIGNS or stop not in _FINISHED:
        raise InputError(f"a claim cannot be {sense!r:.20} and {stop!r:.20}")
    point, ray = (
        None if document.get(key) is None else tuple(map(value_of, field(document, key, list)))
        for key in ("point", "ray")
    )
    multipliers, value = document.get("multipliers"), document.get("value")
    if multipliers is not None:
        multipliers = sparse_values(multipliers, system.width + system.height)
        if len(multipliers) * system.width > documents.MOST_ENTRIES:
            raise InputError("a claim has too many multipliers")
    return _Stated(
        sense,
        sparse_values(document.get("coefficients"), system.width),
        value_of(document.get("constant")),
        Stop(stop),
        None if value is None else value_of(value),
        Certificate(point, multipliers, ray),
    )


def _holds(stated: _Stated, system: System) -> bool:
    coefficients = [stated.coefficients.get(j, ZERO) for j in range(system.width)]
    cost = [_SIGNS[stated.sense] * value for value in coefficients]
    if not confirm(system, [(stated.stop, cost, stated.evidence)])[0]:
        return False
    if stated.stop is not Stop.OPTIMAL:
        return stated.value is None
    return dot(coefficients, stated.evidence.point or ()) + stated.constant == stated.value


def _claim(stated: _Stated, system: System, names: list[str]) -> Claim:
    """The wording comes from the checked numbers, so a claim cannot be given a false title."""
    sign, value = _SIGNS[stated.sense], stated.value
    if value is None:
        bound = (sign if stated.stop is Stop.INFEASIBLE else -sign) * math.inf
    else:
        bound = sign * round_down(sign * value) + 0.0
    terms = [
        {"1": "", "-1": "-"}.get(text := text_of(factor), f"{text}·") + names[j]
        for j, factor in sorted(stated.coefficients.items())
        if factor
    ]
    if stated.constant or not terms:
        terms.append(text_of(stated.constant))
    rest = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    deciding = tuple(
        names[number] if number < system.width else _row_name(system, number)
        for number in sorted(stated.evidence.multipliers or ())
    )
    exact = None if value is None else fraction(value)
    return Claim("".join([terms[0], *rest]), stated.sense, stated.stop, bound, exact, deciding)


def _variable_names(program: Program) -> list[str]:
    return [
        entry
        for name, shape, _ in blocks_of(program)
        for entry in program.labels.get(name)
        or [
            f"{name}[{','.join(map(str, index))}]" if index else name for index in np.ndindex(shape)
        ]
    ]


def _row_name(system: System, number: int) -> str:
    block, place = system.locate(number)
    return block.name if len(block) == 1 else f"{block.name}[{place}]"
