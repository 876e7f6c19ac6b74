"""The standard form of convex problems, and how answers to it are judged. docs/judging.md has the rules.

- `problem` and `cones` define it.
- `floors`, `feasibility` and `objective` measure a point; `pair` verifies a point with its multipliers;
  and `rays` checks proofs that there is no optimum. None of them calls a solver.
- `forms` hands a problem to outside solvers, and `reference` uses those to look for a pair or a ray.
"""
