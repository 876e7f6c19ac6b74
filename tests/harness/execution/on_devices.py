"""Methods in JAX. A host callback that sleeps stands for a long computation, which JAX does not wait for."""

import time
from functools import partial

import jax
import jax.numpy as jnp

from harness import Solution

WORK = 0.1


def _descend(A, b, mu, tol, wait=False):
    L = jnp.linalg.norm(A, 2) ** 2

    def step(state):
        x, _, k = state
        z = x - A.T @ (A @ x - b) / L
        new = z * (1 - mu / jnp.maximum(L * jnp.linalg.norm(z, axis=1, keepdims=True), mu))
        return new, jnp.abs(new - x).max() + jnp.finfo(x.dtype).eps, k + 1

    start = jnp.zeros((A.shape[1], b.shape[1])), jnp.array(1.0, A.dtype), 0
    x, _, k = jax.lax.while_loop(lambda state: state[1] > tol, step, start)
    if wait:
        x = jax.pure_callback(lambda x: time.sleep(WORK) or x, jax.ShapeDtypeStruct(x.shape, x.dtype), x)
    return x, k


_slow = jax.jit(partial(_descend, wait=True))
_quick = jax.jit(_descend)
_static = jax.jit(_descend, static_argnums=3)


def slow(problem, callback=None):
    jax.config.update("jax_enable_x64", True)
    x, k = _slow(problem.A, problem.b, problem.mu, 1e-10)
    if callback:
        callback(x)
    return Solution(x, k)


def compiles_every_time(problem):
    jax.config.update("jax_enable_x64", True)
    return jax.jit(lambda A, b: _descend(A, b, problem.mu, 1e-10))(problem.A, problem.b)


def compiles_for_each_tol(problem, tol):
    jax.config.update("jax_enable_x64", True)
    return _static(problem.A, problem.b, problem.mu, tol if tol > 1e-3 else 1e-10)


def single_precision(problem, tol):
    x, _ = _quick(problem.A, problem.b, problem.mu, tol)
    return x * (1 + 3e-5)
