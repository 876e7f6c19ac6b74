"""Examines each answer, settles the reference, and gives each cell its verdict."""
