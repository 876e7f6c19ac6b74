"""Random instances, for a start without files. Each is feasible and has an optimum."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones import SecondOrder, Semidefinite
from formulations.core import validation
from formulations.core.content import require_room_to_generate
from formulations.core.errors import unknown

Data = dict[str, Any]
Random = np.random.RandomState


def generate(*, kind: str = "lp", n: int = 60, m: int = 0, entries: int = 5, seed: int = 0) -> Data:
    """Draw a random LP, QP, SOCP or SDP.

    Parameters
    ----------
    kind : str
        - "lp": m sparse rows with normal entries, half of them equations, and x ≥ 0. The limits and costs
          come from a random pair that meets the optimality conditions.
        - "pagerank": the PageRank vector of a graph with n nodes, as the LP of Applegate et al. (2021):
          0.85·Sx + 0.15/n ≤ x, Σx = 1, x ≥ 0, with no objective. The graph grows by preferential attachment.
        - "portfolio": a QP for n assets whose risk has m factors, long only and fully invested.
        - "robust": an SOCP. Each of m inequalities must hold for every row in an ellipsoid, and |x| ≤ 1.
        - "max-cut": the SDP relaxation of Goemans and Williamson (1995) for a graph with n nodes, in its
          dual form: minimise Σx subject to Diag(x) − L/4 ⪰ 0, where L is the graph's Laplacian.
    n : int
        The number of variables. A portfolio has m more.
    m : int
        The number of rows, or of factors. 0 stands for n/2 rows, or n/10 factors.
    entries : int
        The entries in each column of "lp" and "portfolio", and in each row of "robust"; or the links that
        each node of a graph makes.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    dict
        The arguments of `Conic.from_data`.
    """
    if not isinstance(kind, str) or kind not in _KINDS:
        raise unknown("kind", str(kind), _KINDS)
    n, entries = validation.integer("n", n, least=2), validation.integer("entries", entries)
    m = validation.integer("m", m, least=0) or max(n // (10 if kind == "portfolio" else 2), 1)
    return _KINDS[kind](validation.random_state(seed), n, m, entries)


def _sparse(random: Random, height: int, width: int, entries: int) -> sparse.csc_array:
    """With normal entries in random rows of each column. Two that meet are added."""
    places = random.randint(height, size=width * entries), np.arange(width).repeat(entries)
    return sparse.csc_array((random.normal(size=width * entries), places), shape=(height, width))


def _linear(random: Random, n: int, m: int, entries: int) -> Data:
    require_room_to_generate(2 * n * entries + 2 * n + 2 * m)
    A, equation = _sparse(random, m, n, entries), np.arange(m) % 2 == 0
    positive, active = random.rand(n) < 0.75 * min(m / n, 1), equation | (random.rand(m) < 0.5)
    x, reduced_costs = random.rand(n) * positive, random.rand(n) * ~positive
    y = np.where(equation, random.normal(size=m), random.rand(m) * active)
    u = A @ x + random.rand(m) * ~active
    return {"q": reduced_costs - A.T @ y, "A": A, "l": np.where(equation, u, -np.inf), "u": u, "lb": 0.0}


def _pagerank(random: Random, n: int, _m: int, entries: int) -> Data:
    require_room_to_generate(4 * n * entries + 8 * n)
    # Link k belongs to the node k // entries + 1. Its other end copies a random end of an earlier node's
    # link, which picks nodes in proportion to their degrees (Barabási and Albert, 1999).
    owners = np.arange(1, n).repeat(entries)
    copied, takes_owner = (
        (random.rand(len(owners)) * (owners - 1) * entries).astype(int),
        random.rand(len(owners)) < 0.5,
    )
    ends = np.where(owners == 1, 0, np.where(takes_owner, owners[copied], -1))
    while (waiting := np.flatnonzero(ends < 0)).size:
        ends[waiting] = ends[copied[waiting]]
    links = sparse.csc_array((np.ones(len(ends)), (owners, ends)), shape=(n, n))
    adjacency = (links + links.T).sign()
    S = adjacency @ sparse.diags_array(1 / adjacency.sum(axis=0))
    # The last row is scaled by √n, as in the paper, so that both sides have a norm near 1.
    A = sparse.vstack([0.85 * S - sparse.eye_array(n), np.full((1, n), np.sqrt(n))], format="csc")
    l, u = np.append(np.full(n, -np.inf), np.sqrt(n)), np.append(np.full(n, -0.15 / n), np.sqrt(n))
    return {"q": np.zeros(n), "A": A, "l": l, "u": u, "lb": 0.0}


def _portfolio(random: Random, n: int, m: int, entries: int) -> Data:
    """minimise xᵀDx + ‖f‖² − μᵀx subject to f = Fx and Σx = 1. The variables are x and f."""
    require_room_to_generate(2 * n * entries + 8 * (n + m))
    F, specific_risk = _sparse(random, m, n, entries), np.sqrt(m) * random.rand(n)
    A = sparse.block_array([[F, -sparse.eye_array(m)], [np.ones((1, n)), None]], format="csc")
    b, lb = np.append(np.zeros(m), 1), np.repeat([0, -np.inf], [n, m])
    P, q = (
        sparse.diags_array(2 * np.append(specific_risk, np.ones(m))),
        np.append(-random.normal(size=n), np.zeros(m)),
    )
    return {"P": P.tocsc(), "q": q, "A": A, "l": b, "u": b, "lb": lb}


def _robust(random: Random, n: int, m: int, entries: int) -> Data:
    """a_iᵀx + ‖a_i ∘ x‖/5 ≤ b_i, with the norm over the row's entries (Ben-Tal and Nemirovski, 1999)."""
    require_room_to_generate(5 * m * entries + m + 2 * n)
    columns, a = random.randint(n, size=m * entries), random.normal(size=m * entries)
    tops = (1 + entries) * np.arange(m).repeat(entries)
    rows = np.append(tops, tops + 1 + np.tile(np.arange(entries), m))
    G = sparse.csc_array((np.append(a, a / 5), (rows, np.tile(columns, 2))), shape=(m * (1 + entries), n))
    h = np.zeros(G.shape[0])
    h[:: 1 + entries] = random.uniform(0.5, 1.5, m)
    cones = [SecondOrder(1 + entries, m)]
    return {"q": random.normal(size=n), "lb": -1.0, "ub": 1.0, "G": G, "h": h, "cones": cones}


def _max_cut(random: Random, n: int, _m: int, entries: int) -> Data:
    require_room_to_generate(n * n + 2 * n * entries)  # W, and the ends of its links.
    W = np.zeros((n, n))
    W[np.arange(n).repeat(entries), random.randint(n, size=n * entries)] = 1
    W, cone = np.maximum(W, W.T), Semidefinite(n * (n + 1) // 2)
    diagonal = np.flatnonzero(np.equal(*np.triu_indices(n)))
    G = sparse.csc_array((-np.ones(n), (diagonal, np.arange(n))), shape=(cone.size, n))
    laplacian = np.diag(W.sum(axis=1)) - W
    return {"q": np.ones(n), "G": G, "h": -cone.coordinates(laplacian[None] / 4)[0], "cones": [cone]}


_KINDS = {
    "lp": _linear,
    "pagerank": _pagerank,
    "portfolio": _portfolio,
    "robust": _robust,
    "max-cut": _max_cut,
}
