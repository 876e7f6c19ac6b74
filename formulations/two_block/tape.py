"""Evaluates formulas and their exact derivatives, with one array operation for all like nodes of a depth.

No node is shared, so each has one parent and belongs to one formula. A single reverse sweep therefore gives
the whole Jacobian.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from formulations.core.solution import Array
from formulations.two_block.functions import FUNCTIONS
from formulations.two_block.tree import Node

_DENSE = 20_000
"""Up to this many entries, a dense matrix of the nodes' gradients is quicker than a sparse one."""


class Step(NamedTuple):
    """Nodes of one kind and depth. Their arguments lie side by side, in the same order."""

    op: str
    """As a tree's, or "square"."""
    nodes: Any
    args: slice
    owner: Any
    """For each argument, its parent's position in `nodes`."""
    number: Array
    scale: Array


class Tape:
    """Formulas f_k in one vector v. Nodes are numbered breadth first, so node k is the root of f_k.

    To evaluate, start from `constants`, set the `leaves` to weight · v[variable], and run `steps` backwards.
    """

    def __init__(self, formulas: Sequence[Node], size: int) -> None:
        self.rows, self.size = len(formulas), size
        nodes, parent, row = list(formulas), [-1] * self.rows, list(range(self.rows))
        self.steps: list[Step] = []
        done = 0
        while done < len(nodes):
            level = sorted((_kind(nodes[i]), i) for i in range(done, len(nodes)) if nodes[i].args)
            done = len(nodes)
            for op, group in groupby(level, key=lambda pair: pair[0]):
                members, first = [i for _, i in group], len(nodes)
                owner = [k for k, i in enumerate(members) for _ in nodes[i].args]
                nodes += [argument for i in members for argument in nodes[i].args]
                parent += [members[k] for k in owner]
                row += [row[members[k]] for k in owner]
                number, scale = np.array([(nodes[i].number, nodes[i].scale) for i in members]).T.copy()
                args = slice(first, len(nodes))
                self.steps.append(Step(op, np.array(members), args, np.array(owner), number, scale))
        self._parent, self._row = np.array(parent), np.array(row)
        self.constants = np.array([node.number if node.is_constant else 0.0 for node in nodes])
        self.leaves = np.flatnonzero([node.op == "variable" for node in nodes])
        self.variable = np.array([nodes[i].number for i in self.leaves], dtype=np.intp)
        self.weight = np.array([nodes[i].scale for i in self.leaves], dtype=float)
        self._cell = self._row[self.leaves] * size + self.variable

    @np.errstate(all="ignore")
    def values(self, v: Array) -> Array:
        return self._forward(v)[: self.rows].copy()

    @np.errstate(all="ignore")
    def jacobian(self, v: Array) -> Array:
        adjoint = self._reverse(self._forward(v))[1]
        entries = np.bincount(self._cell, adjoint[self.leaves] * self.weight, self.rows * self.size)
        return entries.astype(float, copy=False).reshape(self.rows, self.size)

    @np.errstate(all="ignore")
    def hessian(self, v: Array, weights: Array) -> Array:
        """Σ_k weights_k ∇²f_k. Times its adjoint, a node φ(a) adds φ″∇a∇aᵀ, and ab adds ∇a∇bᵀ + ∇b∇aᵀ."""
        curved = [step for step in self.steps if step.op != "sum"]
        if not curved:
            return np.zeros((self.size, self.size))
        value = self._forward(v)
        partial, adjoint = self._reverse(value)
        adjoint *= np.asarray(weights)[self._row]
        left, right, half = [], [], []
        for op, nodes, args, _, k, scale in curved:
            index, u = np.arange(args.start, args.stop), value[args]
            a, b = (index[::2], index[1::2]) if op == "product" else (index, index)
            if op in FUNCTIONS:
                bend = FUNCTIONS[op].second(u) / 2
            else:
                bend = k * (k - 1) * u ** (k - 2) / 2 if op == "power" else 1.0
            left.append(a)
            right.append(b)
            half.append(adjoint[nodes] * scale * bend)
        D = self._gradients(partial)
        H = (D[np.concatenate(left)].T * np.concatenate(half)) @ D[np.concatenate(right)]
        H = H.toarray() if sparse.issparse(H) else H
        return H + H.T

    def _forward(self, v: Array) -> Array:
        value = self.constants.copy()
        value[self.leaves] = self.weight * np.asarray(v)[self.variable]
        for op, nodes, args, owner, number, scale in reversed(self.steps):
            u = value[args]
            if op == "sum":
                result = np.bincount(owner, u) + number
            elif op == "square":
                result = u * u
            elif op == "product":
                result = u[::2] * u[1::2]
            else:
                result = u**number if op == "power" else FUNCTIONS[op].value(u)
            value[nodes] = scale * result
        return value

    def _reverse(self, value: Array) -> tuple[Array, Array]:
        """The derivative by each node of its parent, and of its formula."""
        partial, adjoint = np.ones((2, len(value)))
        for op, _, args, owner, k, scale in self.steps:
            u = value[args]
            if op == "sum":
                partial[args] = scale[owner]
            elif op == "square":
                partial[args] = 2 * scale * u
            elif op == "product":
                partial[args] = scale[owner] * u.reshape(-1, 2)[:, ::-1].ravel()
            else:
                partial[args] = scale * (k * u ** (k - 1) if op == "power" else FUNCTIONS[op].first(u))
            adjoint[args] = adjoint[self._parent[args]] * partial[args]
        return partial, adjoint

    def _gradients(self, partial: Array) -> Any:
        """A row for each node but the roots, found by carrying each leaf's derivative upwards."""
        node, variable, slope = self.leaves, self.variable, self.weight
        found = []
        while (inner := node >= self.rows).any():
            node, variable, slope = node[inner], variable[inner], slope[inner]
            found.append((node, variable, slope))
            node, slope = self._parent[node], slope * partial[node]
        node, variable, slope = map(np.concatenate, zip(*found, strict=True))
        shape = len(partial), self.size
        if shape[0] * shape[1] > _DENSE:
            return sparse.csr_array((slope, (node, variable)), shape=shape)
        return np.bincount(node * self.size + variable, slope, shape[0] * shape[1]).reshape(shape)


def _kind(node: Node) -> str:
    """Squares are most of all powers, and multiplying is far quicker than raising."""
    return "square" if node.op == "power" and node.number == 2 else node.op
