"""The content of a report, which the HTML and the PDF both render. Every string in it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from .tables.table import Table


@dataclass(frozen=True)
class Heading:
    level: int
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""
    """Bold words before the text."""
    small: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Paragraph]


@dataclass(frozen=True)
class Formula:
    svg: str
    text: str


@dataclass(frozen=True)
class Listing:
    title: str
    lines: Sequence[str]
    folded: bool = False


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Tabulation:
    name: str
    """A safe and unique stem for its files."""
    caption: str
    table: Table


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: str


Block = Heading | Paragraph | Bullets | Formula | Listing | Facts | Tabulation | Picture


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
