"""The panel's text: how the query ended, the list of solutions, and what the picture shows."""

import html
import math

from tt_cli import report
from tt_cli.analysis.measures import FARTHEST_M
from tt_cli.viewer.answers import Answer, ShownSolution
from tt_cli.viewer.drawing import paragraph, rgb_bytes
from tt_robot.drawing import solution_colour
from ttgo_planner import Configuration, Motion

_RED, _AMBER = "#c92a2a", "#a15c00"
_MOST_CONTACTS = 4


def panel_html(answer: Answer, chosen: int) -> str:
    """Return the text for an answer, whose solution of rank `chosen` is the solid arm."""
    result, parts = answer.result, list[str]()
    if not answer.is_final:
        parts.append(paragraph("The search goes on…", _AMBER))
    else:
        colour = _RED if not result.ok else _AMBER if result.warnings else "inherit"
        parts.append(paragraph(report.heading(result), colour))
    if answer.solutions:
        parts.append(_table(answer, chosen))
        solution = answer.solutions[chosen].solution
        if details := report.describe(solution).partition("; ")[2]:
            parts.append(paragraph(f"Solution {chosen + 1} {details}."))
        if isinstance(solution, Configuration):
            parts.append(paragraph(f"Joints: {report.describe(solution)}"))
        warnings = report.further_warnings(result, solution)
        parts += [paragraph(f"Warning: {text}", _AMBER) for text in warnings]
    if failure := answer.failure:
        causes = list(dict.fromkeys(map(str, failure.contacts)))
        causes[_MOST_CONTACTS:] = ["and more"] * (len(causes) > _MOST_CONTACTS)
        causes += [f"the joint of {link} is at its limit" for link in failure.links_at_limit]
        parts.append(paragraph(f"Shown: {failure.caption}."))
        parts += [paragraph(f"In red: {'; '.join(causes)}.")] if causes else []
    return "".join(parts)


def _table(answer: Answer, chosen: int) -> str:
    is_motion = isinstance(answer.solutions[0].solution, Motion)
    before, after = (["Duration", "Length"], ["Source"]) if is_motion else (["From start"], [])
    titles = "".join(f"<th>{title}</th>" for title in ["", *before, "obstacles", "itself", *after])
    above = f'<th colspan="{1 + len(before)}"></th><th colspan="2">Clearance from</th>'
    rows = [f"<tr>{above}</tr>", f"<tr>{titles}</tr>"]
    for rank, shown in enumerate(answer.solutions):
        swatch = f'<span style="color: rgb{rgb_bytes(solution_colour(rank))}">&#9608;&#9608;</span>'
        cells = [f"{swatch} {rank + 1}", *map(html.escape, _cells(answer, shown))]
        style = "background: rgba(128, 128, 128, 0.18)" * (rank == chosen)
        rows.append(f'<tr style="{style}">{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>')
    style = "width: 94%; margin: 0.4em 3%; font-size: 0.8em; text-align: left; border-spacing: 0"
    return f'<table style="{style}">{"".join(rows)}</table>'


def _cells(answer: Answer, shown: ShownSolution) -> list[str]:
    solution, clearances = (
        shown.solution,
        [report.millimetres(m, FARTHEST_M) for m in shown.clearances_m],
    )
    if isinstance(solution, Configuration):
        return [f"{math.dist(solution.positions, answer.problem.start):.2f} rad", *clearances]
    motion = solution.trajectory
    return [
        f"{motion.duration_s:.2f} s",
        f"{motion.length_rad:.2f} rad",
        *clearances,
        solution.source,
    ]
