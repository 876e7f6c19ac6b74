"""The tuned method. `method` chooses one of four routes:

- `correlation`, which stands alone.
- `interior`, for QPs. `programme` and `rows` scale the data; `path` and `barrier` take the steps; and
  `saddle` solves for them, by `ldl` and `ordering` if sparse and by `condensed` if full.
- `conjugate`, for affine sets that lie apart, and `splitting`, with its `model` and `anderson`, for the rest.
  Both see the sets through `stack` and `flats`.
"""

from solvers.intersection.tuned.method import tuned

__all__ = ["tuned"]
