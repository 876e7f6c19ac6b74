"""The harness's one way to `reports`. `harness.ours` says why it is not imported by that name."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reports.api import *
else:
    from harness.ours.reports.api import *
