"""The search for a verified pair or ray of a problem in the standard form. The check tests what it finds.

- `order` says which solvers are tried, and `search` leads the work with one of them.
- An `attempt` is one solve, after `scaling`, and with its answer put through `polish`.
- `relaxations` and `interior_ray` serve problems that have no optimum.
"""
