"""The tuned group LASSO method against the outside solvers, on correlated and on dependent columns.

    python benchmarks/real_lasso.py [LIBSVM_FILE] [--out FOLDER]

The instances are polynomial features of scikit-learn's diabetes data, and generated one-hot encodings.
A run folder that is already there is resumed, so delete the output folder to measure afresh.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.datasets import load_diabetes, load_svmlight_file
from sklearn.preprocessing import PolynomialFeatures, scale
from targets import margins, show

import harness

TARGET = 5
TIME_LIMIT = 1
"""In seconds. A peer that needs longer is far behind, and its search for a tolerance would take minutes."""


def polynomials():
    """By name, A and b. The features come centred and with length 1, so their products are short."""
    X, b = load_diabetes(return_X_y=True)
    expand, centred = PolynomialFeatures(4, include_bias=False).fit_transform, b - b.mean()
    return {
        "diabetes-4": (expand(X), centred),
        "diabetes-4-standardised-before": (expand(scale(X)), centred),
        "diabetes-4-standardised-after": (scale(expand(X)), centred),
        "diabetes-4-raw": (expand(load_diabetes(scaled=False).data), b),
    }


def one_hot(m, n, features, l=1, seed=0):
    """A sparse A in which each feature's columns sum to ones, and labels ±1.

    Each row belongs to one of a few classes, which have their own odds. So the features are correlated.
    """
    random = np.random.default_rng(seed)
    sizes = 2 + random.multinomial(n - 2 * features, random.dirichlet(np.ones(features)))
    classes, blocks = random.integers(6, size=m), []
    for size in sizes:
        odds = random.dirichlet(np.full(size, 0.5), 6)
        blocks.append(random.multinomial(1, odds[classes]))
    A = sparse.csc_array(np.hstack(blocks), dtype=float)
    scores = A @ random.standard_normal((n, l))
    return A, np.sign(scores - np.median(scores, axis=0) + scores.std() / 2 * random.standard_normal((m, l)))


def encodings(file):
    """By name, A and b. The sizes are those of LIBSVM's a1a, mushrooms and a9a."""
    found = {
        "one-hot-1600": one_hot(1600, 123, 14),
        "one-hot-8000": one_hot(8000, 112, 21),
        "one-hot-30000": one_hot(30_000, 123, 14),
    }
    if file:
        found[file.name] = load_svmlight_file(str(file))
    dense = {f"{name}-dense": (A.toarray(), b) for name, (A, b) in found.items()}
    return found | dense | {"one-hot-1600-l-3": one_hot(1600, 123, 14, l=3)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path, help="a LIBSVM file to add, such as a1a")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    instances = [
        {"name": name, "family": "group-lasso", "data": {"A": A, "b": b, "mu_ratio": mu_ratio}}
        for mu_ratio, kind in [(1e-2, polynomials()), (1e-3, encodings(arguments.file))]
        for name, (A, b) in kind.items()
    ]
    suite = {"instances": instances, "methods": ["tuned", "sklearn-path", "sklearn", "skglm"]}
    table = harness.compare(
        suite, time_limit=TIME_LIMIT, out=arguments.out / "real-lasso", report=False
    ).table
    ratios = margins(table, "group-lasso")
    for row in table[table.method == "tuned"].itertuples():
        # Where no peer finishes, the time limit gives a lower bound.
        ratio = ratios.get(row.instance, TIME_LIMIT / row.seconds if row.status == "solved" else 0.0)
        peer = "the fastest peer" if row.instance in ratios else "the time limit, which no peer met"
        show(
            f"group LASSO, {row.instance} in {1e3 * row.seconds:.2g} ms, against {peer}", ratio, least=TARGET
        )


if __name__ == "__main__":
    main()
