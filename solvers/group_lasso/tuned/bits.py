"""A matrix of zeros and ones, such as a one-hot encoding, with 64 rows of a column in each word.

An entry of AᵀA is then the number of bits that two columns share, which is exact and needs no multiplication.
"""

import numpy as np
from numpy.typing import NDArray

from formulations.core.solution import Array

from ...compilation import Indices, Unsigned, vectorised_kernel, vectorised_subroutine
from .passes import Passes

Words = NDArray[np.uint64]

WORD = 64
_WORDS_PER_ENTRY = 100
"""AᵀA may take this many counts for each stored entry of A. That is the time of about eight passes over A."""


def pack(passes: Passes) -> Words | None:
    """The words of each column of A. None if A is too sparse to gain, or at the first entry not 0 or 1."""
    m, n = passes.A.shape
    if n * n / 2 * m / WORD > _WORDS_PER_ENTRY * passes.A.size:
        return None
    words = np.zeros((n, -(-m // WORD)), np.uint64)
    if isinstance(passes.A, np.ndarray):
        return words if _pack_dense(passes.A, words) else None
    return words if _pack_sparse(passes.values, *passes.pattern, words) else None


@vectorised_kernel
def _pack_dense(A: Array, words: Words) -> bool:
    band = np.zeros(len(words), np.uint64)
    for w in range(words.shape[1]):
        others = 0
        for p in range(min(WORD, len(A) - WORD * w)):
            row = A[WORD * w + p]
            for i in range(len(row)):
                band[i] |= np.uint64(row[i] == 1) << np.uint64(p)
                others += (row[i] != 0) & (row[i] != 1)
        if others:
            return False
        for i in range(len(band)):
            words[i, w], band[i] = band[i], 0
    return True


@vectorised_kernel
def _pack_sparse(values: Array, starts: Indices, places: Unsigned, words: Words) -> bool:
    for i in range(len(words)):
        for p in range(starts[i], starts[i + 1]):
            if values[p] == 1:
                words[i, places[p] // WORD] |= np.uint64(1) << np.uint64(places[p] % WORD)
            elif values[p] != 0:
                return False
    return True


@vectorised_kernel
def gram(words: Words) -> Array:
    """AᵀA."""
    G = np.empty((len(words), len(words)))
    for i in range(len(words)):
        for j in range(i + 1):
            shared = 0
            for w in range(words.shape[1]):
                shared += _count(words[i, w] & words[j, w])
            G[i, j] = G[j, i] = shared
    return G


@vectorised_subroutine
def _count(word: np.uint64) -> np.int64:
    """The number of ones, summed over pairs, fours and bytes. LLVM makes one instruction of this form."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@vectorised_kernel
def residuals(words: Words, b: Array, x: Array) -> tuple[Array, Array]:
    """r = b − Ax and z = Aᵀr. They, b and x are transposed."""
    r, z, band = np.empty(b.shape), np.zeros(x.shape), np.zeros(WORD)
    for j in range(len(b)):
        for w in range(words.shape[1]):
            size = min(WORD, b.shape[1] - WORD * w)
            for p in range(size):
                band[p] = b[j, np.uintp(WORD * w + p)]
            for i in range(len(words)):
                word, value = words[i, w], x[j, i]
                if word != 0 and value != 0:
                    for p in range(WORD):
                        band[p] -= value if word & (np.uint64(1) << np.uint64(p)) else 0.0
            for i in range(len(words)):
                word, total = words[i, w], 0.0
                for p in range(WORD):
                    total += band[p] if word & (np.uint64(1) << np.uint64(p)) else 0.0
                z[j, i] += total
            for p in range(size):
                r[j, np.uintp(WORD * w + p)] = band[p]
    return r, z
