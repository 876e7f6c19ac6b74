"""Each outside solver's licence probe, options and status mapping, shared by all families."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Probe:
    """What trying a back end showed. A module here offers one as `probe() -> Probe`."""

    state: Literal["ready", "size-limited", "unlicensed", "unavailable"]
    advice: str = ""
