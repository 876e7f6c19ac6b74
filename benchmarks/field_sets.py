"""The tuned methods of `conic` against their peers, on Netlib and on the QPs of Maros and Mészáros.

    python benchmarks/field_sets.py [--lps FOLDER] [--qps FOLDER] [--out DIR]

Each ratio of shifted geometric means is given twice: with a failure charged the time limit, and on just the
files that both sides solve. A run folder that is already there is resumed.
"""

import argparse
from pathlib import Path

import numpy as np
from targets import show

import harness

FIRST_ORDER_LIMIT, INTERIOR_LIMIT = 2.0, 3.0
PDLP_CODES, FACTORISING = ["highs-pdlp", "ortools-pdlp"], ["highs", "highs-ipm", "piqp", "clarabel"]


def times(folder, methods, out, **settings):
    """By file and method, with NaN where the answer is not correct."""
    run = harness.compare(
        family="conic", data=folder, methods=methods, out=out, report=False, progress=False, **settings
    )
    table = run.table[run.table.method.isin(methods) & (run.table.status != "unavailable")]
    table = table.assign(seconds=table.seconds.where(table.correct))
    return table.pivot(index="instance", columns="method", values="seconds")[methods]


def shifted_mean(seconds, shift):
    return np.exp(np.log(seconds + shift).mean()) - shift


def compare(name, seconds, limit, shift, least=None):
    """The first column is ours. Without `least`, there is no target."""
    ours, *peers = seconds.columns
    solved, means = seconds.count(), shifted_mean(seconds.fillna(limit), shift)
    figures = (f"{method} {solved[method]} in {1e3 * means[method]:.3g} ms" for method in seconds)
    print(f"{'':7}{name}, solved of {len(seconds)}: {', '.join(figures)}")
    if least:
        show(f"{name}, solved", solved[ours], least=solved[peers].max(), unit="")
    peer = means[peers].idxmin()
    both = shifted_mean(seconds[[ours, peer]].dropna(), shift)
    ratios = {"all files": means[peer] / means[ours], "files that both solve": both[peer] / both[ours]}
    for files, ratio in ratios.items():
        show(f"{name}, against {peer} on {files}", ratio, least=least)
    behind = (seconds[peers].min(axis=1) / seconds[ours].fillna(limit)).sort_values()
    losses = [f"{file} {ratio:.2f}×" for file, ratio in behind[behind < 1].items()]
    if losses:
        print(f"{'':7}{name}, slower than some peer on {len(losses)}: {', '.join(losses)}", flush=True)


def first_order(folder, out):
    for tol in (1e-4, 1e-8):
        methods = ["tuned-pdhg", *PDLP_CODES, *FACTORISING]
        settings = {"criterion": "pdlp", "tol": tol, "time_limit": FIRST_ORDER_LIMIT}
        seconds, name = times(folder, methods, out / f"pdlp-{tol:.0e}", **settings), f"LPs, pdlp at {tol:.0e}"
        compare(name, seconds[["tuned-pdhg", *PDLP_CODES]], FIRST_ORDER_LIMIT, 10e-3, least=2)
        compare(name, seconds[["tuned-pdhg", *FACTORISING]], FIRST_ORDER_LIMIT, 10e-3)


def linear(folder, out):
    seconds = times(folder, ["tuned", *FACTORISING], out / "lps", time_limit=INTERIOR_LIMIT)
    compare("LPs, strict", seconds, INTERIOR_LIMIT, 1e-3)


def quadratic(folder, out):
    seconds = times(folder, ["tuned", "piqp", "clarabel", "osqp"], out / "qps", time_limit=INTERIOR_LIMIT)
    compare("QPs, strict", seconds, INTERIOR_LIMIT, 1e-3, least=1)
    small = seconds[seconds.min(axis=1) < 3e-3]
    for peer in ("clarabel", "osqp") if len(small) else ():
        compare("QPs under 3 ms", small[["tuned", peer]], INTERIOR_LIMIT, 1e-3, least=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lps", type=Path, help="a folder of LPs")
    parser.add_argument("--qps", type=Path, help="a folder of QPs")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    if arguments.qps:
        quadratic(arguments.qps, arguments.out)
    if arguments.lps:
        first_order(arguments.lps, arguments.out)
        linear(arguments.lps, arguments.out)
    if not (arguments.lps and arguments.qps):
        print("For the field's test sets, give SETS=FOLDER, which holds netlib/ and maros-meszaros/.")


if __name__ == "__main__":
    main()
