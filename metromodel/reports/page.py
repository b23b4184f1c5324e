"""A result as HTML: a view for notebooks, and one self-contained page that a lab can file."""

from __future__ import annotations

import base64
import json
import platform
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from html import escape
from importlib import metadata

from metromodel.reports import views
from metromodel.reports.summary import Grid
from metromodel.results import Result

_PACKAGES = ("metromodel", "highspy", "cvxpy", "pyomo", "python-flint", "numpy", "scipy")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.45rem; line-height: 1.3; }
h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 1px solid #d0d7de; }
p { white-space: pre-line; }
.grid { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .9rem .2rem 0; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e6e9ec; }
th, td { overflow-wrap: normal; }
.number { text-align: right; white-space: nowrap; }
pre { background: #f4f6f8; padding: .75rem; white-space: pre-wrap; font-size: .85rem; }
img { max-width: 100%; margin-top: 1rem; }
@media print { body { margin: 0; } details { display: none; } img, tr { break-inside: avoid; } }
"""


@dataclass
class Provenance:
    """Where a result came from: the command, each input with its SHA-256, and any notices."""

    command: str = ""
    inputs: list[tuple[str, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def notebook_view(result: Result) -> str:
    summary = views.summary_of(result)
    return (
        f"<div><p><strong>{escape(summary.title)}</strong></p>{summary.html()}"
        f"<p><small>{escape(summary.guarantee)}</small></p>{_picture(result, 600)}</div>"
    )


def report_page(result: Result, model: object | None, provenance: Provenance) -> str:
    """The whole page. It loads nothing and runs nothing."""
    summary = views.summary_of(result)
    sections = [
        ("Result", summary.html() + _picture(result, 780)),
        ("What is guaranteed, and what is not", f"<p>{escape(summary.guarantee)}</p>"),
        ("Input", _inputs(provenance)),
        ("Model", "" if model is None else f"<pre>{escape(str(model))}</pre>"),
        ("Solver and versions", _versions(summary.solver).html()),
    ]
    body = "\n".join(f"<h2>{heading}</h2>\n{content}" for heading, content in sections if content)
    data = escape(json.dumps(result.to_dict(), indent=1, ensure_ascii=False), quote=False)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(summary.title)}</title><style>{_STYLE}</style></head>
<body><h1>{escape(summary.title)}</h1>
<p>Made by metromodel on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.</p>
{body}
<details><summary>The result in full precision (JSON)</summary><pre>{data}</pre></details>
</body></html>
"""


def _picture(result: Result, width: int) -> str:
    data = base64.b64encode(views.picture_of(result, "png")).decode()
    return f'<img width="{width}" alt="A plot of the result" src="data:image/png;base64,{data}">'


def _inputs(provenance: Provenance) -> str:
    files = "".join(
        f"<p>{escape(name)}<br>SHA-256 <code>{escape(digest)}</code></p>"
        for name, digest in provenance.inputs
    )
    notices = "".join(f"<p>{escape(notice)}</p>" for notice in provenance.notices)
    return f"<pre>{escape(provenance.command)}</pre>{files}{notices}"


def _versions(solver: str) -> Grid:
    rows: list[Sequence[str]] = [("Solver", solver)] if solver else []
    for package in _PACKAGES:
        try:
            rows.append((package, metadata.version(package)))
        except metadata.PackageNotFoundError:
            continue
    return Grid(("", ""), [*rows, ("Python", platform.python_version())])
