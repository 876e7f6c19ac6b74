"""The report as one HTML file that makes no request."""

import re
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..document import Document
from .plain import as_data

_TEMPLATES = Path(__file__).with_name("templates")


def render_html(document: Document) -> str:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"inline": _inline, "base64": lambda text: b64encode(text.encode()).decode()}
    script = (_TEMPLATES / "report.js").read_text(encoding="utf-8")
    # The page's policy lets only this one script run.
    script_hash = b64encode(sha256(script.encode()).digest()).decode()
    page = environment.get_template("report.html")
    return page.render(as_data(document), script=Markup(script), script_hash=script_hash)


def _inline(svg: str) -> Markup:
    """matplotlib has escaped the text. Its groups' ids would repeat from figure to figure."""
    svg = re.sub(r'<g id="(series|toggle)-(\d+)-\d+"', r'<g data-\1="\2"', svg[svg.index("<svg") :])
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg))
