"""PDF through Typst. Content reaches the template as JSON data, so none of it is ever read as markup."""

import json
from pathlib import Path

import matplotlib as mpl
import typst

from ..document import Document
from .plain import as_data

_FIGURE = b"""
#set page(width: auto, height: auto, margin: 0pt)
#image(bytes(sys.inputs.svg), format: "svg")
"""


class Typesetter:
    def __init__(self) -> None:
        # The figures were laid out in matplotlib's own font. The system's fonts serve other scripts.
        self._fonts = typst.Fonts(font_paths=[str(Path(mpl.get_data_path(), "fonts", "ttf"))])

    def report(self, document: Document) -> bytes:
        template = (Path(__file__).parent / "templates/report.typ").read_bytes()
        return self._compile(template, {"document": json.dumps(as_data(document))})

    def figure(self, svg: str) -> bytes:
        return self._compile(_FIGURE, {"svg": svg})

    def _compile(self, source: bytes, inputs: dict[str, str]) -> bytes:
        return typst.compile(source, font_paths=self._fonts, sys_inputs=inputs)
