"""The look of each method, which is the same in every figure of a report."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from ..results import Results

# Okabe and Ito's (2008) colours, which colour-blind readers can tell apart. The counts of colours, markers
# and dashes share no factor, so counting through them gives every combination.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "d")
_DASHES = ("-", "--", "-.")
_COMBINATIONS = len(_COLOURS) * len(_MARKERS) * len(_DASHES)

STRESSED = {"linewidth": 2.0, "markersize": 6, "zorder": 4}
"""Added to the look of the user's own methods."""

Styles = Mapping[str, Mapping[str, Any]]


def style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def method_styles(results: Results) -> Styles:
    """Each method in turn takes the look that least resembles those it shares a figure with."""
    families: dict[str, set[str]] = defaultdict(set)
    cells = [(i.family, row) for each in results.each_tolerance for i in each.instances for row in i.rows]
    for family, row in sorted(cells, key=lambda cell: cell[1].role != "user"):
        if row.seconds or row.trials or row.curve:
            families[row.method].add(family)
    users = {row.method for _, row in cells if row.role == "user"}
    taken: dict[str, Counter[object]] = defaultdict(Counter)
    options = [_traits(style(index)) for index in range(_COMBINATIONS)]
    styles = {}
    for number, (name, own) in enumerate(families.items()):
        costs = [sum(w * taken[f][trait] for f in own for trait, w in traits.items()) for traits in options]
        index = costs.index(min(costs))
        styles[name] = style(index)
        for family in own:
            taken[family].update(list(options[index]))
        if number == _COMBINATIONS:
            break
    return {
        name: (styles.get(name) or style(number)) | (STRESSED if name in users else {})
        for number, name in enumerate(families)
    }


def _traits(look: dict[str, Any]) -> dict[object, int]:
    """How much it matters to share each. In grey, only the marker and the dash are left."""
    colour, marker, dash = look.values()
    return {
        (marker, dash): 1000,
        (colour, marker): 1000,
        (colour, dash): 100,
        colour: 10,
        marker: 10,
        dash: 1,
    }
