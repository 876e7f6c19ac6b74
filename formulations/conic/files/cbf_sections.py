"""The sections of a CBF file, as they are written. `cbf` gives them their meaning."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from formulations.conic.files.cone_assembly import require_room, triangle
from formulations.conic.files.coordinate_lines import NUMBER, Lines, Table, open_lines
from formulations.core.text import quoted

_COMMENT = re.compile(r"(?<!\S)#.*")
_POWER = re.compile(r"@([0-9]{1,18}):(POW\*?)")
_TABLES = {
    "OBJFCOORD": (3, "a matrix variable, a row, a column and a value"),
    "OBJACOORD": (1, "a variable and a value"),
    "FCOORD": (4, "a constraint, a matrix variable, a row, a column and a value"),
    "ACOORD": (2, "a constraint, a variable and a value"),
    "BCOORD": (1, "a constraint and a value"),
    "HCOORD": (4, "a matrix constraint, a variable, a row, a column and a value"),
    "DCOORD": (3, "a matrix constraint, a row, a column and a value"),
    "INT": (1, "a variable"),
    "PSDVARRANK1": (1, "a matrix variable"),
    "PSDCONRANK1": (1, "a matrix constraint"),
}
_LEAST_SIZES = {"F": 0, "L+": 0, "L-": 0, "L=": 0, "Q": 1, "QR": 2, "EXP": 3, "EXP*": 3, "SVECPSD": 1}
_LEAST_SIZES |= {"GMEANABS": 2, "GMEANABS*": 2}


@dataclass
class Domains:
    """The cones of a VAR or CON section. Those of one name, size and number of exponents form a group."""

    size: int = 0
    starts: dict[tuple[str, int, int], list[int]] = field(default_factory=lambda: defaultdict(list))
    exponents: dict[tuple[str, int, int], list[list[float]]] = field(
        default_factory=lambda: defaultdict(list)
    )


@dataclass
class Sections:
    """A section that the file leaves out is empty."""

    maximise: bool = False
    constant: float = 0.0
    domains: dict[str, Domains] = field(default_factory=lambda: {"VAR": Domains(), "CON": Domains()})
    orders: dict[str, list[int]] = field(default_factory=lambda: {"PSDVAR": [], "PSDCON": []})
    exponents: dict[str, list[list[float]]] = field(default_factory=lambda: {"POW": [], "POW*": []})
    tables: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def size(self, scalars: str, matrices: str) -> int:
        return self.domains[scalars].size + sum(map(triangle, self.orders[matrices]))

    def table(self, keyword: str) -> Table:
        none = np.zeros((_TABLES[keyword][0], 0), dtype=np.int64)
        return self.tables.get(keyword, Table(none[0], none, np.zeros(0)))


def read_sections(path: Path) -> Sections:
    sections, seen = Sections(), {"VER"}
    with open_lines(path, lambda text: _COMMENT.sub("", text) if "#" in text else text) as lines:
        if (first := " ".join(lines.words("the keyword VER"))) != "VER":
            lines.refuse(f"a CBF file begins with VER, but this one has {quoted(first)}")
        if (version := _count(lines, "the format's version")) not in (1, 2, 3, 4):
            lines.refuse(f"this is version {version} of CBF, and only versions 1 to 4 can be read")
        while (keyword := " ".join(lines.next())) not in ("", "CHANGE"):
            if keyword in seen:
                lines.refuse(f"there is a second {keyword} section")
            seen.add(keyword)
            _read_section(lines, keyword, sections)
    _require_complete(lines, sections, seen)
    sections.notes = ["took the first instance, and left out those after CHANGE"] if keyword else lines.notes
    return sections


def _read_section(lines: Lines, keyword: str, sections: Sections) -> None:
    if keyword in _TABLES:
        (indices, what), count = _TABLES[keyword], _count(lines, f"the number of lines in {keyword}")
        sections.tables[keyword] = lines.table(
            f"{what} for {keyword}", indices, count=count, valued=keyword.endswith("COORD")
        )
    elif keyword in sections.domains:
        sections.domains[keyword] = _domains(lines, keyword, sections.exponents)
    elif keyword in sections.orders:
        sections.orders[keyword] = _orders(lines, keyword)
    elif keyword in ("POWCONES", "POW*CONES"):
        sections.exponents[keyword.removesuffix("CONES")] = _exponents(lines, keyword)
    elif keyword == "OBJSENSE":
        (sense,) = lines.words("MIN or MAX", 1)
        if sense not in ("MIN", "MAX"):
            lines.refuse(f"expected MIN or MAX, but found {quoted(sense)}")
        sections.maximise = sense == "MAX"
    elif keyword == "OBJBCOORD":
        what = "the objective's constant"
        sections.constant = lines.real(lines.words(what, 1)[0], what)
    elif NUMBER.match(keyword) or " " in keyword:
        lines.refuse(f"expected a keyword, but found {quoted(keyword)}. Is the count above it too small?")
    else:
        lines.refuse(f"the section {quoted(keyword)} is not supported")


def _count(lines: Lines, what: str, least: int = 0) -> int:
    return lines.whole(lines.words(what, 1)[0], what, least)


def _orders(lines: Lines, keyword: str) -> list[int]:
    count = _count(lines, f"the number of matrices in {keyword}")
    orders = [_count(lines, f"the order of a matrix in {keyword}", least=1) for _ in range(count)]
    what = f"line {lines.number}: matrices of order up to {max(orders, default=0):,}"
    require_room(sum(map(triangle, orders)), what)
    return orders


def _exponents(lines: Lines, keyword: str) -> list[list[float]]:
    what = f"the numbers of cones and of exponents in {keyword}"
    count, total = (lines.whole(word, what) for word in lines.words(what, 2))
    cones: list[list[float]] = []
    for _ in range(count):
        cones.append([])
        for _ in range(_count(lines, "a cone's number of exponents", least=1)):
            (word,) = lines.words("an exponent", 1)
            if (exponent := lines.real(word, "an exponent")) <= 0:
                lines.refuse(f"an exponent must be positive, but it is {word}")
            cones[-1].append(exponent)
    if (found := sum(map(len, cones))) != total:
        lines.refuse(f"{keyword} declares {total:,} exponents, but it lists {found:,}")
    return cones


def _domains(lines: Lines, keyword: str, exponents: dict[str, list[list[float]]]) -> Domains:
    what = f"the numbers of entries and of cones in {keyword}"
    total, count = (lines.whole(word, what) for word in lines.words(what, 2))
    require_room(total, f"line {lines.number}: {total:,} entries in {keyword}")
    domains, what = Domains(), f"a cone and its size for {keyword}"
    for _ in range(count):
        name, word = lines.words(what, 2)
        size, own = lines.whole(word, "a cone's size"), []
        if power := _POWER.fullmatch(name):
            if int(power[1]) >= len(exponents[power[2]]):
                lines.refuse(f"no {power[2]}CONES section above this line defines {name}")
            name, own = power[2], exponents[power[2]][int(power[1])]
            domains.exponents[name, size, len(own)].append(own)
        elif name not in _LEAST_SIZES:
            lines.refuse(f"the cone {quoted(name)} is not supported")
        elif name == "SVECPSD" and size > 3:
            lines.refuse("programs order the entries of SVECPSD differently; use PSDVAR or PSDCON instead")
        if not _exists(name, size, len(own)):
            lines.refuse(
                f"there is no {name} cone of size {size}" + f" with {len(own)} exponents" * bool(own)
            )
        domains.starts[name, size, len(own)].append(domains.size)
        domains.size += size
    if domains.size != total:
        lines.refuse(f"{keyword} declares {total:,} entries, but its cones have {domains.size:,}")
    return domains


def _exists(name: str, size: int, exponents: int) -> bool:
    if name in ("EXP", "EXP*"):
        return size == 3
    if name == "SVECPSD":
        return size in (1, 3)
    return size >= _LEAST_SIZES.get(name, exponents)


def _require_complete(lines: Lines, sections: Sections, seen: set[str]) -> None:
    """The format has no end mark, so only a missing section shows that a file was cut between two."""
    needs = [("OBJSENSE",), ("VAR", "PSDVAR"), tuple(name for name in _TABLES if name.endswith("COORD"))]
    if sections.domains["CON"].size:
        needs.append(("ACOORD", "FCOORD"))
    if sections.orders["PSDCON"]:
        needs.append(("HCOORD",))
    for keywords in needs:
        if seen.isdisjoint(keywords):
            missing = " or ".join(keywords) if len(keywords) < 3 else "coefficients"
            lines.refuse(f"the file ends with no {missing}. Is it cut short?")
    if not sections.size("VAR", "PSDVAR"):
        lines.refuse("the file declares no variables")
