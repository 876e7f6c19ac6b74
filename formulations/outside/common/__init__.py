"""What the outside solvers share."""
