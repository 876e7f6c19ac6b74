"""The approximate minimum degree order of Amestoy, Davis and Duff (1996).

Eliminating a node joins all its neighbours. Those new edges are never stored: the node becomes an *element*,
which lists its neighbours, and they list it. Nodes that come to have the same list are merged into one, whose
*weight* counts its members.
"""

from typing import NamedTuple

import numpy as np

from ...compilation import Unsigned, inlined_subroutine, kernel


class Graph(NamedTuple):
    """Node v's list is `pool[first[v]:end[v]]`. Its elements come first, and its neighbours from `middle[v]`.

    A list of nodes that is linked by an array ends with n, the number of nodes.
    """

    first: Unsigned
    middle: Unsigned
    end: Unsigned
    weight: Unsigned
    """0 once the node is eliminated or merged."""
    size: Unsigned
    """The weight of an element's nodes. It is 0 once another element holds them all."""
    outside: Unsigned
    """The part of an element's size that the newest element does not hold."""
    seen: Unsigned
    """The last element that held this node, or met this element, plus 1."""
    degree: Unsigned
    with_degree: Unsigned
    """The first node of each degree. `after` and `before` link the others."""
    after: Unsigned
    before: Unsigned
    with_hash: Unsigned
    """The last node whose list had each hash."""
    marked: Unsigned
    """0, except while two lists are compared."""
    next_member: Unsigned
    last_member: Unsigned


def minimum_degree(starts: Unsigned, neighbours: Unsigned) -> Unsigned:
    """The nodes in the order of their elimination. Node v's neighbours begin at `starts[v]`."""
    n = len(starts) - 1
    graph = Graph(*np.zeros((len(Graph._fields), n + 1), np.uint32))
    graph.first[:], graph.middle[:], graph.end[:n], graph.weight[:n] = starts, starts, starts[1:], 1
    graph.with_degree[:], graph.next_member[:], graph.last_member[:] = n, n, np.arange(n + 1)
    order, pool, done, used = np.empty(n, np.uint32), neighbours[: starts[n]], 0, int(starts[n])
    while True:
        pool = np.concatenate([pool, np.empty(len(pool) + 4 * n, np.uint32)])
        done, used = _eliminate(graph, pool, order, done, used)
        if done == n:
            return order


@kernel
def _eliminate(graph: Graph, pool: Unsigned, order: Unsigned, done: int, used: int) -> tuple[int, int]:
    """Go on until the order is complete or the pool may overflow. Returns how much of each is used."""
    n, least = len(order), 0
    for k in range(n if done == 0 else 0):
        v = np.uint32(n - 1 - k)
        _enqueue(graph, v, np.intp(graph.end[v] - graph.first[v]))
    while done < n and used + n <= len(pool):
        while graph.with_degree[least] == n:
            least += 1
        pivot = graph.with_degree[least]
        start, used = used, _make_element(graph, pool, pivot, used)
        _measure_elements(graph, pool, pivot)
        for p in range(start, used):
            if graph.weight[pool[p]]:
                _update(graph, pool, pool[p], pivot)
        member = pivot
        while member < n:
            order[done], member, done = member, graph.next_member[member], done + 1
        used = start
        for p in range(start, graph.end[pivot]):
            v = pool[p]
            if graph.weight[v]:
                degree = min(np.intp(graph.degree[v] + graph.size[pivot]), n - done) - graph.weight[v]
                _enqueue(graph, v, degree)
                pool[used], used, least = v, used + 1, min(least, degree)
        graph.end[pivot] = used
    return done, used


@inlined_subroutine
def _make_element(graph: Graph, pool: Unsigned, pivot: int, used: int) -> int:
    """List the nodes of the pivot's elements, and its neighbours, from `used` on. Returns the list's end."""
    _dequeue(graph, pivot)
    graph.weight[pivot], start, middle = 0, used, graph.middle[pivot]
    for p in range(np.intp(graph.first[pivot]), middle + 1):
        first, end = middle, graph.end[pivot]
        if p < middle:
            first, end, graph.size[pool[p]] = graph.first[pool[p]], graph.end[pool[p]], 0
        for q in range(first, end):
            v = pool[q]
            if graph.weight[v] and graph.seen[v] != pivot + 1:
                _dequeue(graph, v)
                pool[used], used, graph.seen[v] = v, used + 1, pivot + 1
                graph.size[pivot] += graph.weight[v]
    graph.first[pivot], graph.end[pivot] = start, used
    return used


@inlined_subroutine
def _measure_elements(graph: Graph, pool: Unsigned, pivot: int) -> None:
    """Set `outside` for each element that shares a node with the pivot's."""
    for p in range(graph.first[pivot], graph.end[pivot]):
        v = pool[p]
        for q in range(graph.first[v], graph.middle[v]):
            e = pool[q]
            whole = graph.outside[e] if graph.seen[e] == pivot + 1 else graph.size[e]
            graph.outside[e], graph.seen[e] = whole - graph.weight[v], pivot + 1


@inlined_subroutine
def _update(graph: Graph, pool: Unsigned, v: int, pivot: int) -> None:
    """Put the pivot in v's list, in place of all that it covers, and bound v's degree outside the pivot."""
    n, first = len(graph.first) - 1, np.intp(graph.first[v])
    end, degree, total = first, 0, np.intp(pivot)
    for p in range(graph.first[v], graph.middle[v]):
        e = pool[p]
        if graph.size[e] and graph.outside[e]:
            pool[end], end, degree, total = e, end + 1, degree + graph.outside[e], total + e
    middle = end
    for p in range(graph.middle[v], graph.end[v]):
        w = pool[p]
        if graph.weight[w] and graph.seen[w] != pivot + 1:
            pool[end], end, degree, total = w, end + 1, degree + graph.weight[w], total + w
    pool[end] = pool[middle]  # There is room, since the list has lost the pivot or one of its elements.
    pool[middle] = pivot
    graph.middle[v], graph.end[v], graph.degree[v] = middle + 1, end + 1, min(degree, graph.degree[v])

    twin, graph.with_hash[total % n] = graph.with_hash[total % n], v
    if degree == 0:  # Eliminating v next makes no fill.
        graph.size[pivot] -= graph.weight[v]
        _merge(graph, v, pivot)
    elif twin != v and graph.seen[twin] == pivot + 1 and graph.weight[twin] and _alike(graph, pool, v, twin):
        graph.weight[v] += graph.weight[twin]
        _merge(graph, twin, v)


@inlined_subroutine
def _alike(graph: Graph, pool: Unsigned, v: int, w: int) -> bool:
    """Whether two nodes list the same elements and neighbours."""
    for p in range(graph.first[v], graph.end[v]):
        graph.marked[pool[p]] = 1
    alike = graph.end[v] - graph.first[v] == graph.end[w] - graph.first[w]
    for p in range(graph.first[w], graph.end[w]):
        alike &= graph.marked[pool[p]] == 1
    for p in range(graph.first[v], graph.end[v]):
        graph.marked[pool[p]] = 0
    return alike


@inlined_subroutine
def _merge(graph: Graph, v: int, into: int) -> None:
    graph.next_member[graph.last_member[into]] = v
    graph.last_member[into], graph.weight[v] = graph.last_member[v], 0


@inlined_subroutine
def _enqueue(graph: Graph, v: int, degree: int) -> None:
    after = graph.with_degree[degree]
    graph.degree[v], graph.with_degree[degree], graph.after[v], graph.before[after] = degree, v, after, v


@inlined_subroutine
def _dequeue(graph: Graph, v: int) -> None:
    after, before = graph.after[v], graph.before[v]
    graph.before[after] = before
    if graph.with_degree[graph.degree[v]] == v:
        graph.with_degree[graph.degree[v]] = after
    else:
        graph.after[before] = after
