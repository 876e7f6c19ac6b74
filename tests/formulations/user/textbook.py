"""Forty textbook models in the units that their users write them in. Each must get a verified reference.

For all of them, with times: python -m tests.formulations.user.textbook [NAME ...]
"""

import sys
import time
import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from formulations.user.family import cvxpy_family
from tests.judging import Judged

MODELS = {}


def textbook(function):
    MODELS[function.__name__] = lambda: function(np.random.default_rng(0))
    return function


def _market(random, n, factors=10):
    """Daily returns: their means, factor loadings and own volatilities."""
    return random.normal(4e-4, 3e-4, n), random.normal(0, 4e-3, (n, factors)), random.uniform(5e-3, 2e-2, n)


def _network(random, nodes, arcs):
    """The incidence matrix of a ring in both directions, with random chords."""
    ring = np.arange(nodes)
    tails = np.r_[ring, (ring + 1) % nodes, random.integers(0, nodes, arcs - 2 * nodes)]
    heads = np.r_[
        (ring + 1) % nodes, ring, (tails[2 * nodes :] + random.integers(1, nodes, arcs - 2 * nodes)) % nodes
    ]
    places = np.r_[tails, heads], np.tile(np.arange(arcs), 2)
    return sparse.csr_array((np.repeat([1.0, -1.0], arcs), places), shape=(nodes, arcs))


def _routes(random, links, flows):
    used = np.array([random.choice(links, 4, replace=False) for _ in range(flows)])
    return sparse.csr_array((np.ones(used.size), (used.ravel(), np.arange(flows).repeat(4))), (links, flows))


def _survey(random, m, n):
    """Columns in their own units, such as years, dollars and shares."""
    units = 10.0 ** random.uniform(-2, 5, n)
    X = (random.normal(size=(m, n)) + random.uniform(0, 3, n)) * units
    return X, (X - X.mean(axis=0)) @ (random.normal(size=n) * (random.random(n) < 0.2) / units)


# Finance


@textbook
def markowitz_in_dollars(random):
    (mean, F, own), budget, w = _market(random, 500), 1e8, cp.Variable(500)
    risk = cp.sum_squares(F.T @ w) + cp.sum_squares(cp.multiply(own, w))
    return cp.Problem(cp.Maximize(mean @ w - 5 / budget * risk), [cp.sum(w) == budget, w >= 0])


@textbook
def risk_limit_in_dollars(random):
    (mean, F, own), budget, w = _market(random, 200), 5e7, cp.Variable(200)
    limits = [cp.sum(w) == budget, w >= 0, w <= 0.03 * budget]
    limits += [cp.quad_form(w, F @ F.T + np.diag(own**2)) <= (0.002 * budget) ** 2]
    return cp.Problem(cp.Maximize(mean @ w - 2e-4 * cp.norm1(w - budget / 200)), limits)


@textbook
def minimum_variance(random):
    (_, F, own), w = _market(random, 2000), cp.Variable(2000)
    return cp.Problem(cp.Minimize(cp.sum_squares(F.T @ w) + own**2 @ cp.square(w)), [cp.sum(w) == 1, w >= 0])


@textbook
def conditional_value_at_risk(random):
    (mean, F, own), w, level = _market(random, 100), cp.Variable(100), cp.Variable()
    returns = mean + random.normal(size=(1000, 10)) @ F.T + random.normal(size=(1000, 100)) * own
    tail = level + cp.sum(cp.pos(-returns @ w - level)) / 50
    return cp.Problem(cp.Minimize(tail), [cp.sum(w) == 1e7, w >= 0, mean @ w >= 5e3])


@textbook
def kelly_betting(random):
    payoffs, w = np.exp(random.normal(0, 0.1, (400, 100))), cp.Variable(100)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(payoffs @ w)) / 400), [cp.sum(w) == 1e6, w >= 0])


@textbook
def risk_parity(random):
    (_, F, own), w = _market(random, 300), cp.Variable(300)
    risk = cp.sum_squares(F.T @ w) + cp.sum_squares(cp.multiply(own, w))
    return cp.Problem(cp.Minimize(risk / 2 - cp.sum(cp.log(w)) / 300))


@textbook
def market_impact(random):
    (mean, F, _), volume, trade = _market(random, 300), 10 ** random.uniform(6, 9, 300), cp.Variable(300)
    impact = (0.01 / np.sqrt(volume)) @ cp.power(cp.abs(trade), 1.5)
    return cp.Problem(cp.Maximize(mean @ trade - impact), [cp.sum(trade) == 0, cp.norm(F.T @ trade) <= 1e4])


@textbook
def bond_dedication(random):
    maturity, coupon = random.integers(1, 121, 800), random.uniform(5, 15, 800)
    quarter = np.arange(1, 121)[:, None]
    flows = coupon * (quarter <= maturity) + 1000 * (quarter == maturity)
    bonds, cash = cp.Variable(800, nonneg=True), cp.Variable(121, nonneg=True)
    prices = (1.01 ** -quarter[:, 0]) @ flows * random.uniform(0.99, 1.01, 800)
    balance = flows @ bonds + 1.002 * cash[:-1] - cash[1:] == random.uniform(1e6, 5e7, 120)
    return cp.Problem(cp.Minimize(prices @ bonds + cash[0]), [balance])


@textbook
def lifetime_consumption(random):
    spent, wealth = cp.Variable(480), cp.Variable(481)
    income = random.uniform(3e3, 6e3, 480) * (np.arange(480) < 300)
    growth = [wealth[0] == 5e4, wealth >= 0, wealth[1:] == 1.003 * wealth[:-1] + income - spent]
    return cp.Problem(cp.Maximize(0.998 ** np.arange(480) @ cp.sqrt(spent)), growth)


# Control


@textbook
def lunar_landing(random):
    steps, dt, mass = 150, 0.4, 15_000.0
    p, v, force = cp.Variable((steps + 1, 3)), cp.Variable((steps + 1, 3)), cp.Variable((steps, 3))
    path = [p[0] == [1500, -400, 2000], v[0] == [-40, 10, -30], p[-1] == 0, v[-1] == 0, p[:, 2] >= 0]
    path += [v[1:] == v[:-1] + dt * (force / mass - np.tile([0, 0, 1.62], (steps, 1)))]
    path += [p[1:] == p[:-1] + dt / 2 * (v[1:] + v[:-1]), cp.norm(force, axis=1) <= 6e4]
    return cp.Problem(cp.Minimize(dt * cp.sum(cp.norm(force, axis=1))), path)


@textbook
def oscillating_masses(random):
    springs = 2e4 * (np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6))
    x, v, force = cp.Variable((101, 6)), cp.Variable((101, 6)), cp.Variable((100, 6))
    path = [x[0] == random.normal(0, 0.05, 6), v[0] == 0, cp.abs(force) <= 800]
    path += [v[1:] == v[:-1] + 0.02 / 250 * (x[:-1] @ springs + force), x[1:] == x[:-1] + 0.02 * v[1:]]
    return cp.Problem(cp.Minimize(1e4 * cp.sum_squares(x) + 1e-6 * cp.sum_squares(force)), path)


@textbook
def building_heating(random):
    hours = np.arange(672) / 4
    kelvin, watts = cp.Variable(673), cp.Variable(672)
    outside, price = 275 + 5 * np.sin(hours / 3.82), (0.2 + 0.1 * np.sin(hours / 3.82 + 1)) / 3.6e6
    heat = 4e7 * cp.diff(kelvin) == 900 * (watts - 300 * (kelvin[:-1] - outside))
    limits = [heat, kelvin[0] == 293, kelvin >= 292, kelvin <= 297, watts >= 0, watts <= 1.2e4]
    return cp.Problem(cp.Minimize(900 * price @ watts), limits)


@textbook
def battery_in_joules(random):
    charge, power = cp.Variable(1001), cp.Variable(1000)
    load = 2e6 + 1e6 * np.sin(np.arange(1000) / 15.3) + random.normal(0, 1e5, 1000)
    limits = [cp.diff(charge) == 900 * power, charge >= 0, charge <= 1.5e10, charge[0] == charge[-1]]
    cost = 1e-11 * cp.sum_squares(load + power) + 0.015 * cp.max(load + power)
    return cp.Problem(cp.Minimize(cost), [*limits, cp.abs(power) <= 8e5])


@textbook
def hybrid_vehicle(random):
    demand = 2e4 * np.sin(np.arange(600) / 20) + 1.5e4 + random.normal(0, 2e3, 600)
    engine, motor, brake, energy = (cp.Variable(n) for n in (600, 600, 600, 601))
    limits = [
        engine + motor - brake == demand,
        engine >= 0,
        engine <= 5e4,
        brake >= 0,
        cp.abs(motor) <= 2.5e4,
    ]
    limits += [cp.diff(energy) <= -motor - 4e-6 * cp.square(motor), energy >= 0, energy <= 4e6]
    fuel = cp.sum(2.5 * engine + 1e-5 * cp.square(engine)) / 4.3e7
    return cp.Problem(cp.Minimize(fuel), [*limits, energy[0] == energy[-1]])


@textbook
def orbital_rendezvous(random):
    rate, dt = 1.1e-3, 20.0
    p, v, thrust = cp.Variable((301, 2)), cp.Variable((301, 2)), cp.Variable((300, 2))
    pull = p[:-1] @ np.diag([3 * rate**2, 0]) + v[:-1] @ np.array([[0, -2 * rate], [2 * rate, 0]])
    path = [v[1:] == v[:-1] + dt * (pull + thrust / 500), p[1:] == p[:-1] + dt * v[1:], cp.abs(thrust) <= 5]
    ends = [p[0] == [-2e3, 3e4], v[0] == 0, p[-1] == 0, v[-1] == 0]
    return cp.Problem(cp.Minimize(dt * cp.sum(cp.abs(thrust))), path + ends)


@textbook
def lyapunov_inequality(random):
    stable = np.diag(-(10 ** random.uniform(-1, 2, 20))) + np.triu(random.normal(size=(20, 20)), 1)
    P = cp.Variable((20, 20), symmetric=True)
    return cp.Problem(cp.Minimize(cp.trace(P)), [stable.T @ P + P @ stable << -np.eye(20), P >> 0])


@textbook
def minimum_energy_with_a_limit(random):
    x, v, force = cp.Variable(401), cp.Variable(401), cp.Variable(400)
    path = [cp.diff(v) == force / 4e5, cp.diff(x) == v[1:], x[0] == 0, v[0] == 0, v[-1] == 0, v <= 60]
    return cp.Problem(cp.Maximize(x[-1]), [*path, cp.sum_squares(force) <= 4e12])


# Statistics


@textbook
def lasso_on_raw_columns(random):
    (X, signal), beta, intercept = _survey(random, 400, 200), cp.Variable(200), cp.Variable()
    prices = 3e5 + 2e4 * (signal + random.normal(size=400))
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ beta + intercept - prices) / 800 + 1e4 * cp.norm1(beta)))


@textbook
def logistic_regression(random):
    (X, signal), beta = _survey(random, 600, 100), cp.Variable(100)
    labels = np.sign(signal + random.logistic(size=600))
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(-cp.multiply(labels, X @ beta))) + cp.norm1(beta)))


@textbook
def poisson_regression(random):
    X, beta = np.c_[np.ones(500), random.normal(size=(500, 99))], cp.Variable(100)
    counts = random.poisson(np.exp(9 + X[:, 1:] @ random.normal(0, 0.1, 99)))
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(X @ beta)) - counts @ X @ beta))


@textbook
def huber_regression(random):
    (X, signal), beta = _survey(random, 500, 100), cp.Variable(100)
    wages = 5e4 + 4e3 * (signal + random.standard_t(2, 500))
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(X @ beta - wages, 5e3))))


@textbook
def quantile_regression(random):
    (X, signal), beta = _survey(random, 800, 100), cp.Variable(100)
    residual = 2e5 + 1e4 * (signal + random.exponential(size=800)) - X @ beta
    return cp.Problem(cp.Minimize(cp.sum(0.5 * cp.abs(residual) + 0.4 * residual)))


@textbook
def support_vector_machine(random):
    (X, signal), w, offset = _survey(random, 600, 100), cp.Variable(100), cp.Variable()
    margins = cp.multiply(np.sign(signal + random.normal(size=600)), X @ w + offset)
    return cp.Problem(cp.Minimize(cp.sum_squares(w) / 2 + cp.sum(cp.pos(1 - margins))))


@textbook
def survey_raking(random):
    groups, people = (random.random((30, 2000)) < 0.3).astype(float), cp.Variable(2000)
    design = random.uniform(2e4, 8e4, 2000)
    totals = groups @ (design * random.uniform(0.8, 1.3, 2000))
    return cp.Problem(cp.Minimize(cp.sum(cp.kl_div(people, design))), [groups @ people == totals])


@textbook
def sparse_inverse_covariance(random):
    S, precision = np.cov(random.normal(0, 0.01, (15, 60))), cp.Variable((15, 15), symmetric=True)
    fit = cp.trace(S @ precision) - cp.log_det(precision)
    return cp.Problem(cp.Minimize(fit + 1e-5 * cp.sum(cp.abs(precision))))


@textbook
def isotonic_regression(random):
    output, trend = 2e12 * np.exp(np.cumsum(random.normal(2e-3, 1e-2, 1000))), cp.Variable(1000)
    return cp.Problem(cp.Minimize(cp.sum_squares(trend - output)), [cp.diff(trend) >= 0])


# Networks


@textbook
def network_utility_in_bits(random):
    routes, rate = _routes(random, 200, 600), cp.Variable(600)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(rate))), [routes @ rate <= 10 ** random.uniform(8, 10, 200)])


@textbook
def least_delay_in_bits(random):
    routes, rate = _routes(random, 150, 400), cp.Variable(400)
    delay = random.uniform(1e6, 1e9, 400) @ cp.inv_pos(rate)
    return cp.Problem(cp.Minimize(delay), [routes @ rate <= 10 ** random.uniform(8, 10, 150)])


@textbook
def traffic_assignment(random):
    incidence, flow = _network(random, 100, 400), cp.Variable((400, 3), nonneg=True)
    trips = random.uniform(0, 300, (100, 3))
    trips[[0, 30, 60], [0, 1, 2]] -= trips.sum(axis=0)
    minutes, capacity, total = random.uniform(1, 10, 400), random.uniform(1e3, 5e3, 400), cp.sum(flow, axis=1)
    beckmann = minutes @ total + (0.03 * minutes / capacity**4) @ cp.power(total, 5)
    return cp.Problem(cp.Minimize(beckmann), [incidence @ flow == -trips])


@textbook
def minimum_cost_flow(random):
    incidence, tonnes = _network(random, 500, 3000), cp.Variable(3000)
    supply = random.normal(0, 2e4, 500)
    limits = [incidence @ tonnes == supply - supply.mean(), tonnes >= 0, tonnes <= 1e5]
    return cp.Problem(cp.Minimize(random.uniform(5, 400, 3000) @ tonnes), limits)


@textbook
def power_dispatch_in_watts(random):
    incidence, angle, made = _network(random, 200, 500), cp.Variable(200), cp.Variable(200)
    flow = cp.multiply(random.uniform(5e8, 5e9, 500), incidence.T @ angle)
    limits = [incidence @ flow == made - random.uniform(1e7, 1e8, 200), cp.abs(flow) <= 6e7, angle[0] == 0]
    cost = random.uniform(1e-14, 1e-13, 200) @ cp.square(made) + random.uniform(2e-5, 6e-5, 200) @ made
    return cp.Problem(cp.Minimize(cost), [*limits, made >= 0, made <= 2e8])


@textbook
def water_filling(random):
    noise, watts = 10 ** random.uniform(-5, -2, 1024), cp.Variable(1024, nonneg=True)
    bits = 15e3 * cp.sum(cp.log(1 + cp.multiply(1 / noise, watts))) / np.log(2)
    return cp.Problem(cp.Maximize(bits), [cp.sum(watts) <= 0.2])


@textbook
def facility_location(random):
    towns, depots = random.uniform([3e5, 5e6], [7e5, 6e6], (400, 2)), cp.Variable((100, 2))
    delivery = random.uniform(1e3, 1e5, 400) @ cp.norm(depots[np.arange(400) % 100] - towns, axis=1)
    return cp.Problem(cp.Minimize(delivery + 5e4 * cp.sum(cp.norm(depots[1:] - depots[:-1], axis=1))))


# Signal processing


@textbook
def chebyshev_filter(random):
    angles, taps = np.linspace(0, np.pi, 800), cp.Variable(100)
    response = np.cos(np.outer(angles, np.arange(100)))
    ripple = cp.abs(response[angles <= 0.9] @ taps - 1) <= 1e-3
    return cp.Problem(cp.Minimize(cp.max(cp.abs(response[angles >= 1.0] @ taps))), [ripple])


@textbook
def total_variation_of_an_image(random):
    clean = np.kron(random.integers(0, 65_536, (5, 5)), np.ones((8, 8)))
    image = cp.Variable((40, 40))
    fit = cp.sum_squares(image - clean - random.normal(0, 3e3, (40, 40)))
    return cp.Problem(cp.Minimize(fit + 6e3 * cp.tv(image)))


@textbook
def basis_pursuit_in_volts(random):
    sensing, volts = random.normal(size=(120, 400)), cp.Variable(400)
    measured = sensing @ (random.normal(0, 5e-5, 400) * (random.random(400) < 0.04)) + random.normal(
        0, 1e-6, 120
    )
    return cp.Problem(cp.Minimize(cp.norm1(volts)), [cp.sum_squares(sensing @ volts - measured) <= 1.2e-10])


@textbook
def trend_filter(random):
    index, trend = 1.5e4 * np.exp(np.cumsum(random.normal(0, 0.01, 2000))), cp.Variable(2000)
    return cp.Problem(cp.Minimize(cp.sum_squares(index - trend) / 2 + 1e6 * cp.norm1(cp.diff(trend, 2))))


@textbook
def antenna_array(random):
    metres, weights = random.uniform(0, 1.5, 60), cp.Variable(120)
    phases = 2 * np.pi / 0.06 * np.outer(np.cos(np.linspace(0, np.pi, 181)), metres)
    real, imaginary = np.c_[np.cos(phases), -np.sin(phases)], np.c_[np.sin(phases), np.cos(phases)]
    side = np.abs(np.arange(181) - 70) > 5
    level = cp.max(cp.norm(cp.vstack([real[side] @ weights, imaginary[side] @ weights]), axis=0))
    return cp.Problem(
        cp.Minimize(level), [real[70] @ weights == 1, imaginary[70] @ weights == 0, cp.norm(weights) <= 1]
    )


@textbook
def photon_deconvolution(random):
    blur = sparse.diags_array(list(np.hanning(9)[1:-1] / 4), offsets=range(-3, 4), shape=(400, 400))
    counts = random.poisson(blur @ (1e6 * random.random(400) ** 8) + 50)
    source = cp.Variable(400, nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum(blur @ source) - counts @ cp.log(blur @ source + 50)))


@textbook
def spectrum_in_pascals(random):
    seconds, hertz = np.sort(random.uniform(0, 0.05, 300)), np.linspace(20, 4000, 200)
    waves, amplitudes = np.sin(2 * np.pi * np.outer(seconds, hertz)), cp.Variable(200, nonneg=True)
    pressure = 101_325 + waves @ (0.2 * (random.random(200) < 0.05)) + random.normal(0, 0.01, 300)
    return cp.Problem(cp.Minimize(cp.norm(waves @ amplitudes + cp.Variable() - pressure)))


def by_clarabel(name):
    """The least value that Clarabel reports at its defaults, and its seconds."""
    start, problem = time.perf_counter(), MODELS[name]()
    with warnings.catch_warnings(action="ignore"):
        try:
            value = problem.solve(cp.CLARABEL) * (-1 if isinstance(problem.objective, cp.Maximize) else 1)
        except cp.SolverError:
            value = np.nan
    return value, time.perf_counter() - start


def reference_of(name):
    return Judged(cvxpy_family(MODELS[name], name=name))


if __name__ == "__main__":
    for name in sys.argv[1:] or MODELS:
        (value, seconds), start = by_clarabel(name), time.perf_counter()
        found = reference_of(name).reference
        took = time.perf_counter() - start
        verdict = "ok" if found.objective is not None and took <= 10 * seconds + 10 else "MISSED"
        print(
            f"{verdict:6} {name:28} {found.kind:9} {found.source:17} {found.objective or np.nan:<17.10g} "
            f"in {took:5.1f} s; Clarabel alone: {value:<17.10g} in {seconds:.2f} s",
            flush=True,
        )
