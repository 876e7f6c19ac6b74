"""Installed beside the folder `solvers`, so that a user's package of that name comes first."""

from harness.ours import give_way

give_way(__name__)
