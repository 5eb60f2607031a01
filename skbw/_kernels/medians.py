"""The running median.

NumPy sorts overlapping chunks with vector instructions. A window is then a set of ranks, kept
as bits, and at each step the median moves at most to the next bit that is set.
"""

import numpy as np
from numpy import int64, uint64

from skbw._kernels import kernel

_WINDOWS_PER_CHUNK = 4  # longer chunks overlap less, but sort more slowly and thin the bits out


def running_median(signals: np.ndarray, window: int) -> np.ndarray:
    """The median of each whole odd window, so ``window - 1`` fewer samples than came in."""
    n_medians = signals.shape[1] - window + 1
    n_chunks = -(-n_medians // (_WINDOWS_PER_CHUNK * window))
    length = -(-n_medians // n_chunks) + window - 1
    starts = np.minimum(np.arange(n_chunks) * (length - window + 1), signals.shape[1] - length)
    index_mask = (1 << length.bit_length()) - 1
    medians = np.empty((len(signals), n_medians))
    keys = np.empty((n_chunks, length))
    key_bits = keys.view(np.int64)
    for signal, out in zip(signals, medians, strict=True):
        _make_keys(signal, starts, index_mask, keys, key_bits)
        keys.sort()
        _slide(signal, starts, index_mask, key_bits, window, out)
    return medians


@kernel
def _make_keys(
    x: np.ndarray, starts: np.ndarray, index_mask: int, keys: np.ndarray, key_bits: np.ndarray
) -> None:
    """Put each sample's index in its last bits, since a sort is far quicker than an argsort.

    Only values that differ by rounding can change places.
    """
    for chunk in range(len(starts)):
        values, key, bits = x[starts[chunk] :], keys[chunk], key_bits[chunk]
        for i in range(len(key)):
            # Subnormal numbers and NaN might not keep their bits through the sort.
            key[i] = values[i] + 1e-300 if abs(values[i]) < 1e308 else 1e308
        for i in range(len(key)):
            bits[i] = bits[i] & ~index_mask | i


@kernel
def _slide(
    x: np.ndarray,
    starts: np.ndarray,
    index_mask: int,
    sorted_keys: np.ndarray,
    window: int,
    medians: np.ndarray,
) -> None:
    length = sorted_keys.shape[1]
    rank = np.empty(length, np.int32)
    ordered = np.empty(length)
    present = np.empty(length // 64 + 1, np.int64)
    for chunk in range(len(starts)):
        values, keys, out = x[starts[chunk] :], sorted_keys[chunk], medians[starts[chunk] :]
        middle, seen = 0, 0
        for r in range(length):
            i = keys[r] & index_mask
            rank[uint64(i)], ordered[r] = r, values[uint64(i)]
            seen += i < window
            middle += seen <= window // 2
        for word in range(len(present)):
            present[word] = 0
        for i in range(window):
            present[uint64(rank[i] >> 6)] ^= int64(1) << (rank[i] & 63)
        out[0] = ordered[middle]

        for i in range(length - window):
            old, new = int64(rank[i]), int64(rank[uint64(i + window)])
            present[uint64(old >> 6)] ^= int64(1) << (old & 63)
            present[uint64(new >> 6)] ^= int64(1) << (new & 63)
            word = middle >> 6
            if (new > middle) & (old <= middle):
                bits = present[uint64(word)] & (int64(-2) << (middle & 63))
                while bits == 0:
                    word += 1
                    bits = present[uint64(word)]
                middle = 64 * word + _exponent(bits & -bits)
            elif (new < middle) & (old >= middle):
                bits = present[uint64(word)] & ~(int64(-1) << (middle & 63))
                while bits == 0:
                    word -= 1
                    bits = present[uint64(word)]
                middle = 64 * word + (_exponent(bits & ~(bits >> 1)) if bits > 0 else 63)
            out[uint64(i + 1)] = ordered[uint64(middle)]


@kernel
def _exponent(bits: int) -> np.int64:
    """The place of the highest bit, or 63 for the sign alone. No two set bits may be adjacent."""
    return (np.float64(bits).view(np.int64) >> 52 & 2047) - 1023
