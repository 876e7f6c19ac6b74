"""Derives a whole family from a user's function that returns a cvxpy problem."""
