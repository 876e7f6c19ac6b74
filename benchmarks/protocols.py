"""Tests that the search for a setting never makes an outside solver look worse than a fixed one would.

    python benchmarks/protocols.py FOLDER [--time-limit SECONDS] [--methods A,B] [--jobs N] [--out DIR]

It runs a test set three times: with the search, at the solvers' own defaults, and at the run's tolerance.
A run folder that is already there is resumed.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import harness

TOL = 1e-6
PROTOCOLS = {"search": None, "defaults": "default", "fixed": TOL}


def times(arguments, name):
    """By file and method, with NaN where the answer is not correct."""
    table = harness.compare(
        family="conic",
        data=arguments.folder,
        methods=arguments.methods,
        tol=TOL,
        setting=PROTOCOLS[name],
        time_limit=arguments.time_limit,
        jobs=arguments.jobs,
        out=arguments.out / f"{arguments.folder.name}-{name}",
        report=False,
        progress=False,
    ).table
    table = table[table.role == "external"]
    table = table.assign(seconds=table.seconds.where(table.correct))
    return table.pivot(index="instance", columns="method", values="seconds")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=2.0)
    parser.add_argument("--methods", default="external")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    seconds = {name: times(arguments, name) for name in PROTOCOLS}
    search, columns = seconds["search"], {f"solved, {name}": own.count() for name, own in seconds.items()}
    for name in ("defaults", "fixed"):
        ratios = search / seconds[name]
        columns[f"time / {name}"] = np.exp(np.log(ratios).mean())
        columns[f"worst / {name}"] = ratios.max()
        for file, method in (search.isna() & seconds[name].notna()).stack().loc[lambda lost: lost].index:
            took = seconds[name][method][file]
            print(f"{method} solves {file} in {took:.3g} s by {name}, but not by the search")
    table = pd.DataFrame(columns)
    print(table[table.filter(like="solved").any(axis=1)].round(2).to_string())


if __name__ == "__main__":
    main()
