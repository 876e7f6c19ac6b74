"""Plan, execute, judge and store comparisons of optimisation methods."""
