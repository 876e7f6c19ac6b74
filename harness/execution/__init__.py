"""Runs methods in killable processes, and measures them."""
