import sys
from pathlib import Path

# `python -m` puts the working folder first, where a user's own module could hide one that we need.
if not sys.flags.safe_path and Path(sys.path[0]).resolve() != Path(__file__).resolve().parents[1]:
    del sys.path[0]

from harness.cli import main

main()
