"""MOSEK writes and reads CBF without a licence, so it is a second opinion on what a file means."""

import csv
import gzip

import mosek
import numpy as np
import pytest

from formulations.conic.cones import Exponential, SecondOrder
from formulations.conic.files.cbf import read_cbf
from formulations.conic.problem import Conic
from formulations.outside.clarabel import solve


def norm(z):
    return np.sqrt(z @ z)


def power(weights, dual):
    alpha, k = np.divide(weights, sum(weights)), len(weights)
    scale = alpha if dual else np.ones(k)
    return lambda s: (
        scale[0] * (norm(s[k - 1 :]) / np.prod((s[: k - 1] / scale[1:]) ** alpha[1:])) ** (1 / alpha[0])
    )


def domains(task, random):
    """Each of MOSEK's domains, with the least first entry as a function of the others, and their signs."""
    weights = random.uniform(1, 3, 3).tolist()
    return [
        (task.appendrplusdomain(1), lambda s: 0, []),
        (task.appendquadraticconedomain(3), norm, [1, -1]),
        (task.appendrquadraticconedomain(4), lambda s: s[1:] @ s[1:] / (2 * s[0]), [1, -1, 1]),
        (task.appendprimalexpconedomain(), lambda s: s[0] * np.exp(s[1] / s[0]), [1, -1]),
        (task.appenddualexpconedomain(), lambda s: -s[1] * np.exp(s[0] / s[1] - 1), [1, -1]),
        (task.appendprimalpowerconedomain(3, weights[:2]), power(weights[:2], False), [1, -1]),
        (task.appendprimalpowerconedomain(5, weights), power(weights, False), [1, 1, -1, 1]),
        (task.appenddualpowerconedomain(4, weights[1:]), power(weights[1:], True), [1, -1, 1]),
        (task.appendprimalgeomeanconedomain(4), power([1, 1, 1], False), [1, 1, -1]),
        (task.appenddualgeomeanconedomain(3), power([1, 1], True), [1, -1]),
    ]


def complementary_matrices(random):
    Q = np.linalg.qr(random.normal(size=(3, 3)))[0]
    return Q[:, :1] @ Q[:, :1].T, Q[:, 1:] @ Q[:, 1:].T


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_optimum_survives_moseks_writer(tmp_path, seed):
    """Every cone gets a point s on its boundary and a normal y there, which makes (x, X) optimal."""
    random, task, n, pairs = np.random.default_rng(seed), mosek.Task(), 6, []
    for domain, least, signs in domains(task, random):
        others = random.uniform(0.8, 1.2, len(signs)) * signs
        gradient = [least(others + 1e-20j * step).imag / 1e-20 for step in np.eye(len(signs))]
        pairs.append((domain, np.append(least(others), others), np.append(1, np.negative(gradient))))
    j, i = (each.tolist() for each in np.triu_indices(3))
    svec = (M[i, j] * np.where(np.equal(i, j), 1, np.sqrt(2)) for M in complementary_matrices(random))
    pairs.append((task.appendsvecpsdconedomain(6), *svec))

    x, (X, C), c = random.normal(size=n), complementary_matrices(random), np.zeros(n)
    task.appendvars(n)
    task.putvarboundsliceconst(0, n, mosek.boundkey.ra, -9, 9)
    task.appendbarvars([3])
    for domain, s, y in pairs:
        first = task.getnumafe()
        task.appendafes(len(s))
        for row, entry, multiplier in zip(range(first, first + len(s)), s, y, strict=True):
            a, F = random.normal(size=n), random.normal(size=(3, 3)) * (len(s) < 6)
            F = F + F.T
            task.putafefrow(row, range(n), a)
            if F.any():
                task.putafebarfentry(row, 0, [task.appendsparsesymmat(3, i, j, F[i, j])], [1.0])
            task.putafeg(row, entry - a @ x - (F * X).sum())
            c, C = c + multiplier * a, C + multiplier * F
        task.appendaccseq(domain, first, None)
    sign = (-1) ** seed
    task.putobjsense(mosek.objsense.minimize if sign > 0 else mosek.objsense.maximize)
    task.putclist(range(n), sign * c)
    task.putbarcj(0, [task.appendsparsesymmat(3, i, j, C[i, j])], [sign])
    task.putcfix(sign * 7)
    task.writedata(str(tmp_path / "a.cbf"))

    problem = Conic.from_data(**read_cbf(tmp_path / "a.cbf"))
    assert problem.maximise == (sign < 0)
    assert problem.objective(solve(problem, tol=1e-8).x) == pytest.approx(c @ x + (C * X).sum() + 7, abs=1e-5)


CBLIB = ["beck751", "bss1", "chainsing_1000_1", "demb781", "fang88", "gptest", "nql30", "sambal"]
CBLIB += ["sched_50_50_scaled", "HMCR-n20-m400", "LogExpCR-n20-m400"]


@pytest.fixture
def unpacked(test_set, tmp_path):
    def call(name):
        (tmp_path / "a.cbf").write_bytes(gzip.decompress(test_set(f"cblib/{name}.cbf.gz").read_bytes()))
        return tmp_path / "a.cbf"

    return call


@pytest.mark.parametrize("name", CBLIB)
def test_cblib_means_what_mosek_reads(unpacked, name):
    """The constraints stand in another order, so compare a figure of each one at a random point."""
    path, task = unpacked(name), mosek.Task()
    task.readdata(str(path))
    problem, n = Conic.from_data(**read_cbf(path)), task.getnumvar()
    assert (problem.q.tolist(), problem.r) == (list(task.getc()), task.getcfix())

    x = np.random.default_rng(0).uniform(1, 2, n)
    lb, ub = (np.array(each) for each in task.getvarboundslice(0, n)[1:])
    theirs, equations = [*(x - lb)[lb > -1e20], *(ub - x)[ub < 1e20]], []
    rows, columns, values = task.getaccftrip()
    s = np.array(task.getaccgvector())
    np.add.at(s, rows, values * x[columns])
    for k in range(task.getnumacc()):
        (part, s), domain = np.split(s, [task.getaccn(k)]), task.getaccdomain(k)
        match task.getdomaintype(domain):
            case mosek.domaintype.rzero:
                equations.extend(part)
            case mosek.domaintype.rplus:
                theirs.extend(part)
            case mosek.domaintype.rminus:
                theirs.extend(-part)
            case mosek.domaintype.quadratic_cone:
                theirs.append(part[0] ** 2 - part[1:] @ part[1:])
            case mosek.domaintype.rquadratic_cone:
                theirs.append(2 * part[0] * part[1] - part[2:] @ part[2:])
            case mosek.domaintype.primal_exp_cone:
                theirs.append(part[0] - part[1] * np.exp(part[2] / part[1]))
            case mosek.domaintype.primal_power_cone:
                alpha = np.array(task.getpowerdomainalpha(domain))
                theirs.append(np.prod(part[:2] ** (alpha / alpha.sum())) - part[2])

    rows = problem.rows
    slack = rows.b - rows.A @ x
    np.testing.assert_allclose(-slack[: rows.equations], equations, atol=1e-9)
    ours = list(slack[rows.equations : rows.linear])
    for cone, _, S in rows.by_cone(slack):
        if isinstance(cone, SecondOrder):
            ours.extend(S[:, 0] ** 2 - (S[:, 1:] ** 2).sum(axis=1))
        elif isinstance(cone, Exponential):
            ours.extend(S[:, 2] - S[:, 1] * np.exp(S[:, 0] / S[:, 1]))
        else:
            ours.extend((S[:, :2] ** cone.alpha).prod(axis=1) - S[:, 2])
    np.testing.assert_allclose(np.sort(ours), np.sort(theirs), atol=1e-9)


@pytest.mark.parametrize("name", [*CBLIB[:8], "example_B"])
def test_the_known_optima(test_set, unpacked, name):
    file = f"cblib/{name}.cbf.gz" if name in CBLIB else f"formats/{name}.cbf"
    known = {row[0]: row[1] for row in csv.reader(test_set("optima.csv").read_text().splitlines())}[file]
    problem = Conic.from_data(**read_cbf(unpacked(name) if name in CBLIB else test_set(file)))
    assert problem.objective(solve(problem, tol=1e-8).x) == pytest.approx(float(known), rel=2e-5)
