"""Keeps what the checks of one problem share, such as its factorisations."""

import threading
from collections.abc import Callable
from typing import TypeVar

P = TypeVar("P")
T = TypeVar("T")


def for_last_problem(prepare: Callable[[P], T]) -> Callable[[P], T]:
    """Each thread keeps its own, since it works through one instance at a time."""
    kept = threading.local()

    def prepared(problem: P) -> T:
        if getattr(kept, "problem", None) is not problem:
            kept.value, kept.problem = prepare(problem), problem
        return kept.value

    return prepared
