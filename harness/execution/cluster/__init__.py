"""Slots on a Dask cluster.

Dask carries messages and nothing more. On each of its workers, a `session` starts an `agent` process,
which is an ordinary local slot: so limits, checks and isolation are the same as on one machine.
"""
