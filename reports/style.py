"""The look of each method, which is the same in every figure."""

from dataclasses import dataclass

from reports.results import Results

# Okabe and Ito's (2008) colours, which colour-blind readers can tell apart. The counts of colours, markers
# and dashes share no factor, so methods that match in one differ in the others, in grey as well.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "p")
_DASHES = ("-", "--", "-.")


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dash: str


def method_styles(results: Results) -> dict[str, Style]:
    names = dict.fromkeys(row.method for instance in results.instances for row in instance.rows)
    return {
        name: Style(_COLOURS[i % len(_COLOURS)], _MARKERS[i % len(_MARKERS)], _DASHES[i % len(_DASHES)])
        for i, name in enumerate(names)
    }
