"""One self-contained report.html, with its figures beside it as PNG and SVG."""

import base64
import io
import warnings
from pathlib import Path

import jinja2
import matplotlib

from pipeline.reporting.blocks import Picture, Report
from pipeline.reporting.files import OutputFolder
from pipeline.reporting.text import printable


def write_picture(picture: Picture, out: OutputFolder) -> bytes:
    """Save a figure as PNG and SVG, the same bytes every time, and return the SVG."""
    png, svg = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "boiloff"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script we lack
        picture.figure.savefig(png, format="png", dpi=200)
        picture.figure.set_layout_engine("none")  # laid out once is enough
        picture.figure.savefig(svg, format="svg", metadata={"Date": None})
    out.write(f"{picture.name}.png", png.getvalue())
    out.write(f"{picture.name}.svg", svg.getvalue())
    return svg.getvalue()


def write_report(report: Report, out: OutputFolder) -> Path:
    blocks = [*report.result, *(block for part in report.evidence for block in part.blocks)]
    images = {
        block.name: base64.b64encode(write_picture(block, out)).decode("ascii")
        for block in blocks
        if isinstance(block, Picture)
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipeline.reporting", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["text"] = printable
    page = environment.get_template("report.html.jinja").render(report=report, images=images)
    return out.write("report.html", page)
