"""A result as HTML: a whole page, or a fragment for a notebook."""

from __future__ import annotations

import base64
import io
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from sid.core.frontier import Frontier
from sid.core.result import Result
from sid.report import tables
from sid.report.charts import HALF_WIDTH, Chart, charts
from sid.report.files import save
from sid.report.style import new_figure, styled


class Image(NamedTuple):
    """A chart as an image, in which a browser runs nothing and no id can clash."""

    description: str
    uri: str
    wide: bool


def write(result: Result | Frontier, path: str | Path) -> Path:
    """Write a report as one HTML page, and return its path.

    The page needs no other file, no script and no network.

    result: a `Result` or a `Frontier`.
    path: the file to write.
    """
    sections, images = defaultdict(list), defaultdict(list)
    for chart in charts(result):
        sections[chart.section].append(chart)
    for section, own in sections.items():
        for number, chart in enumerate(own):
            wide = (
                section not in ("solution", "start", "outputs")
                and number == 0
                and len(own) % 2 == 1
            )
            width = 2 * HALF_WIDTH if wide else chart.size[0]
            images[section].append(Image(chart.description, _uri(chart, width), wide))
    page = _template("page", result)
    return save(Path(path), page.render(result=result, images=images, tables=tables))


def fragment(result: Result | Frontier) -> str:
    """Return the summary and one chart as HTML, in the colours of the page that they are put in.

    This is what a notebook shows of a result at the end of a cell.

    result: a `Result` or a `Frontier`.
    """
    chart = next(charts(result), None)
    image = chart and Image(chart.description, _uri(chart, HALF_WIDTH, tallest=4.4), False)
    template = _template("fragment", result)
    return template.render(result=result, image=image, tables=tables)


def _uri(chart: Chart, width: float, tallest: float = 12) -> str:
    svg = io.BytesIO()
    with styled():
        figure, (axes,) = new_figure(width=width, height=min(chart.size[1], tallest))
        chart.draw(axes)
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        crop = "tight" if chart.section == "solution" else None  # a map keeps its own shape
        figure.savefig(svg, format="svg", metadata=unsigned, bbox_inches=crop)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _template(kind: str, result: Result | Frontier) -> jinja2.Template:
    return _templates().get_template("frontier_" * isinstance(result, Frontier) + f"{kind}.html")


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
