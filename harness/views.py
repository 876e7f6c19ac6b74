"""What a report or a paper is asked to show of a run: which cost, which curves and which options."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from formulations.core.errors import InputError, unknown
from formulations.core.text import listed
from harness.reporting import Cost, Results, views
from harness.store.records import Manifest
from harness.suites.names import NO_GRID, choosing_set, matching
from harness.suites.schema import cost_name


class View(NamedTuple):
    """The fields are the options of the same names. One that is not given is the run's own."""

    cost: str | None = None
    curves: Sequence[str] = ()
    choose_on: Sequence[str] = ()


def viewed(results: Results, run: Manifest, asked: View | None = None) -> Results:
    """What is `asked` for must be there. What the run was given is used as far as its results allow."""
    asked = asked or View()
    cost, known = cost_name(run.cost if asked.cost is None else asked.cost), views.costs(results)
    if cost not in known and asked.cost is not None:
        raise unknown("cost", cost, known)
    fault = f"No method has a count of {cost} for all of its correct answers, so times are ranked."
    advice = f"`harness report --cost` takes {listed(known)}."
    results = results.but(cost=Cost(cost)) if cost in known else results.but(cost_fault=f"{fault} {advice}")

    if asked.choose_on:
        results = _collapsed(results, choosing_set(asked.choose_on, _families(results)))
    elif run.choose_on:
        with suppress(InputError):
            results = _collapsed(results, choosing_set(run.choose_on, _families(results)))

    curves = matching("instance", asked.curves, _families(results))
    for pattern in () if curves else run.curves:
        with suppress(InputError):
            curves += matching("instance", [pattern], _families(results))
    return views.with_curves(results, curves)


def _families(results: Results) -> dict[str, str]:
    return {instance.name: instance.family for instance in results.instances}


def _collapsed(results: Results, names: Sequence[str]) -> Results:
    if (chosen := views.collapsed(results, names)) is None:
        raise InputError(NO_GRID)
    return chosen
