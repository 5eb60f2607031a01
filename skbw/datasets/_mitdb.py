"""The labelled beats of the MIT-BIH Arrhythmia Database, ready for a classifier."""

import os
import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Bunch

from skbw.datasets._common import Seed, check_count, generator
from skbw.datasets._physionet import _local, load_annotations, load_record, own_copies
from skbw.datasets._wander_kinds import there_and_back
from skbw.io import Recording
from skbw.preprocessing import cut_windows
from skbw.preprocessing._labels import AAMI

# DS1 and DS2 of de Chazal et al. (2004), which leave out the four paced records.
_TRAIN = [101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
          124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230]  # fmt: skip
_TEST = [100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210,
         212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234]  # fmt: skip
_FS = 360.0


def load_mitdb_beats(
    subset: str | Sequence[int] = "all",
    *,
    before: int = 900,
    after: int = 900,
    n_leads: int = 1,
    include_202: bool = False,
    wander: Any = None,
    max_per_class: int | None = None,
    return_X_y: bool = False,
    random_state: Seed = None,
) -> Any:
    """Load beats of the MIT-BIH Arrhythmia Database (Moody and Mark, 2001) in the AAMI classes.

    The classes follow de Chazal et al. (2004): N is the labels ``NLRej``, S is ``AaJS``, V is
    ``VE``, F is ``F`` and Q is ``/fQ``. So atrial and junctional escape beats (``e`` and ``j``)
    are in N, though some other work counts them in S. Regroup by ``symbols`` to match that.

    If the folder in ``SKBW_DATA`` holds some of a subset, that part is used, with a warning
    that names the rest. Otherwise records are downloaded, as by `load_record`.

    Parameters
    ----------
    subset : {"train", "test", "all"} or list of int, default="all"
        A side of the split by patient of de Chazal et al. (2004), both sides, or record numbers.
    before, after : int, default=900
        Samples on each side of the beat, at 360 Hz. The default is wide enough for a remover;
        crop it afterwards with `skbw.CenterCrop`. All the beats then take 0.7 GB a lead.
    n_leads : {1, 2}, default=1
        MLII, or MLII and the record's other lead.
    include_202 : bool, default=False
        Keep record 202 in "test", as the paper does. It is the same patient as 201 in "train".
        "all" always has it, in the group of 201.
    wander : array-like of shape (n_samples,) or (n_leads, n_samples), optional
        Wander in mV at 360 Hz, added to each record before it is cut. Each record starts at a
        random place in it, and runs through it forward and backward as often as needed.
    max_per_class : int, optional
        Keep at most this many beats of each class from each record, spread evenly in time.
    return_X_y : bool, default=False
        Return only ``(data, target)``.
    random_state : int, RandomState or Generator, optional
        Places the wander.

    Returns
    -------
    Bunch
        With a row for each beat in:

        - ``data``: float32 mV, (n_beats, before + 1 + after) or (n_beats, 2, before + 1 + after)
        - ``target``: "N", "S", "V", "F" or "Q"
        - ``groups``: the patient, for `GroupKFold`; record 202 counts as 201
        - ``rr``: (n_beats, 2), the seconds since the beat before and until the next. A record's
          first and last beat have its median on their open side. Flutter waves are not beats,
          so record 207 has intervals of up to 100 s.
        - ``records``, ``samples`` and ``symbols``: where the beat is, and its original label

        It also holds ``fs``, ``target_names``, and ``missing``, the records that were left out.

    Examples
    --------
    >>> train = load_mitdb_beats("train")  # doctest: +SKIP
    >>> search.fit(train.data, train.target, groups=train.groups)  # doctest: +SKIP
    """
    if not isinstance(n_leads, Integral) or n_leads not in (1, 2):
        raise ValueError(f"n_leads must be 1 or 2, got {n_leads!r}.")
    if max_per_class is not None:
        check_count("max_per_class", max_per_class)
    before, after = check_count("before", before, least=0), check_count("after", after, least=0)
    wander = None if wander is None else _checked_wander(wander, n_leads)
    numbers, missing = _choose_records(subset, include_202)
    rng, parts = generator(random_state), []
    for number in numbers:
        recording = load_record(f"mitdb/{number}", leads=[0, 1])
        order = np.argsort(np.array(recording.leads) != "MLII", kind="stable")  # 114 is swapped
        signals = recording.signals[order[:n_leads]]
        if wander is not None:
            end = wander.shape[1] - 1
            signals += wander[:, there_and_back(rng.integers(end) + np.arange(len(signals.T)), end)]
        labels = {"atr": load_annotations(f"mitdb/{number}")}
        recording = Recording(signals, _FS, units="mV", annotations=labels)
        parts.append(_beats_of(recording, number, before, after, max_per_class))
    beats = Bunch(**{key: np.concatenate([each[key] for each in parts]) for key in parts[0]})
    beats.update(fs=_FS, target_names=list(AAMI), missing=missing)
    return (beats.data, beats.target) if return_X_y else beats


def _checked_wander(wander: Any, n_leads: int) -> NDArray[np.float64]:
    rows: NDArray[np.float64] = np.atleast_2d(np.ma.asarray(wander, dtype=float).filled(np.nan))
    fits = rows.shape[:-1] in [(1,), (n_leads,)] and rows.shape[1] > 1
    if not fits or not np.isfinite(rows).all():
        raise ValueError(
            f"wander must be one signal, or one for each of {n_leads} lead(s), with time last "
            f"and no gaps or infinity. Its shape is {np.shape(wander)}."
        )
    return rows


def _choose_records(subset: str | Sequence[int], include_202: bool) -> tuple[list[int], list[int]]:
    """The records to load, and those of the subset that are not at hand."""
    names = [str(each) for each in np.ravel(sorted(subset) if isinstance(subset, set) else subset)]
    if names and all(name.isdecimal() for name in names):
        return [int(name) for name in names], []
    test = [number for number in _TEST if include_202 or number != 202]
    wanted = {"train": _TRAIN, "test": test, "all": sorted(_TRAIN + _TEST)}.get(str(subset))
    if wanted is None:
        raise ValueError(
            f"subset must be 'train', 'test', 'all' or record numbers, not {subset!r}."
        )
    at_hand = [n for n in wanted if _local(f"mitdb/{n}", "hea") and _local(f"mitdb/{n}", "atr")]
    folder = os.environ.get("SKBW_DATA")
    if not any(any(copy.glob("*.hea")) for copy in own_copies("mitdb")):
        return wanted, []
    missing = [number for number in wanted if number not in at_hand]
    cure = "Add them there, or pass record numbers as subset to download them."
    if not at_hand:
        raise FileNotFoundError(f"{folder} has none of the records {missing} of mitdb. {cure}")
    if missing:
        warnings.warn(
            f"Using {len(at_hand)} of the {len(wanted)} records of {subset!r}, since SKBW_DATA "
            f"lacks {', '.join(map(str, missing))}. {cure}",
            stacklevel=3,
        )
    return at_hand, missing


def _beats_of(
    recording: Recording, number: int, before: int, after: int, max_per_class: int | None
) -> dict[str, Any]:
    side = max(before, after)
    windows = cut_windows(recording, (2 * side + 1) / _FS, at="annotations", dtype="float32")
    target, rr = np.array(windows.table["aami"], "U1"), windows.table[["rr_before", "rr_after"]]
    kept = np.zeros(len(target), dtype=bool)
    for name in AAMI:
        members = np.flatnonzero(target == name)
        count = min(len(members), max_per_class or len(members))
        kept[members[np.linspace(0, len(members) - 1, count).round().astype(int)]] = True
    leads = slice(None) if len(recording.leads) > 1 else 0
    return {
        "data": windows.data[kept, leads, side - before : side + after + 1],
        "target": target[kept],
        "groups": np.full(kept.sum(), 201 if number == 202 else number),
        "rr": rr.fillna(rr["rr_after"].median()).to_numpy()[kept],
        "records": np.full(kept.sum(), number),
        "samples": windows.table["sample"].to_numpy()[kept],
        "symbols": np.array(windows.table["symbol"], "U1")[kept],
    }
