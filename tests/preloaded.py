"""What `forked` imports once. Nothing here may start a thread."""

import gc
from importlib import import_module

for name in (
    *("pandas", "scipy.io", "harness.cli", "harness.api", "harness.paper"),
    *(f"harness.ours.reports.{name}" for name in ("content", "render.files", "paper.content")),
    "matplotlib.backends.backend_svg",
):
    import_module(name)
import_module("harness.plugins.builtin").builtin_registry()
import_module("harness.ours.reports.figures.canvas").formula("x")
gc.freeze()
