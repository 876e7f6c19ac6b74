"""The check of the standard form. No method may import it.

- `assessment` is what the family calls, and `checker` measures a point, a pair or a ray.
- A point's `feasibility` is relative to its rows' terms, or to their `floors`.
- `bracket` and `rays` prove a pair or a ray, by `refinement` with `exact` sums.
- `criteria` are the field's own stopping tests, which `--criterion` offers.
"""
