"""Plots. Each function gives a figure with its caption, or None if there is nothing to draw."""
