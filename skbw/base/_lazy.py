"""Dask arrays: a lazy result, with overlaps from the remover's reach."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_numbers, check_no_infinity, result_dtype
from skbw.base._blocks import round_up
from skbw.base._plan import Plan


def run_lazily(plan: Plan, X: Any, *, subtract: bool, warn: Callable[..., None]) -> Any:
    """`Plan.run` for a Dask array. `warn` is called on the workers with each chunk's shares."""
    reach = plan.reach
    # Whole steps on each side keep every chunk on the record's grid.
    overlap = round_up(max(reach.history, reach.after), reach.step)
    chunks = {X.ndim - 1: _time_chunks(X.chunks[-1], overlap, reach.step)}
    if plan.leads_together and X.ndim == 3:
        chunks[1] = X.shape[1:2]
    X = X.rechunk(chunks)
    first_samples = np.maximum(np.cumsum((0, *X.chunks[-1])) - overlap, 0)
    depth = dict.fromkeys(range(X.ndim), 0)
    depth[X.ndim - 1] = overlap if X.numblocks[-1] > 1 else 0
    # Only methods of X are called, since Dask has two kinds of array, whose functions do not mix.
    return X.map_overlap(
        partial(_run_chunk, plan, subtract, warn, np.cumsum((0, *X.chunks[0])), first_samples),
        depth=depth,
        boundary="none",
        allow_rechunk=False,
        meta=np.empty((0,) * X.ndim, result_dtype(X)),
    )


def _time_chunks(chunks: tuple[int, ...], overlap: int, step: int) -> tuple[int, ...]:
    """The chunks nearest to the given ones that start on a step and can lend an overlap."""
    total, edges = sum(chunks), [0]
    least = max(overlap, 1)
    for edge in np.cumsum(chunks[:-1], dtype=int) // step * step:
        if edge - edges[-1] >= least and total - edge >= least:
            edges.append(edge)
    return tuple(np.diff([*edges, total]).tolist())


def _run_chunk(
    plan: Plan,
    subtract: bool,
    warn: Callable[..., None],
    first_records: NDArray[Any],
    first_samples: NDArray[Any],
    chunk: NDArray[Any],
    block_id: Any = None,
) -> NDArray[Any]:
    chunk = as_numbers(chunk)
    if chunk.size == 0:
        return chunk.astype(result_dtype(chunk))
    first_record = first_records[block_id[0]]
    check_no_infinity(chunk, first_record, first_samples[block_id[-1]])
    (result,), shares = plan.run([chunk], subtract=subtract)
    warn(shares, first_record)
    return result
