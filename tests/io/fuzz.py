"""Damage files at random, and print those that get anything but a reading or a ValueError.

    python -m tests.io.fuzz MINUTES FOLDER [SEED]

What is read must also survive writing. Each kind of find is kept in FOLDER.
"""

import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import savemat

from skbw.io import read, write
from tests.io.samples import counts, table
from tests.io.test_text_layouts import DEVICES
from tests.stored.make_files import awkward_recording

WORDS = [
    *b"0 -1 1 8 212 310 516 nan inf 1e308 1e-320 -0 . , ; : ' ( ) / ~ # = x + - \\ [ { %".split(),
    *[b"", b" ", b'"', b"\t", b"\n", b"\n\n", b"\0", b"\x14", b"\x15", b"\xff", b"\xc2\x9b"],
    *[b"9" * 9, b"9" * 18, b"9" * 400, b"1" * 50_000, b" " * 50_000, b"1," * 20_000],
    *[b"'" * 50_000, b'"' * 50_001, b"a" * 50_000],
    *[b" ms", b"+D", b"skbw:{", b"time", b"II", b"Label: ", b"25:61:61"],
]


class TooSlow(BaseException):
    """No reader may take it for damage."""


def make_seeds(folder):
    """Return pairs of the file to damage and the file to read, in groups that get equal time."""
    for suffix in (".hea", ".edf", ".bdf", ".npy"):
        write(folder / f"a{suffix}", awkward_recording())
    (folder / "d.edf").write_bytes((folder / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D"))
    (folder / "b.hea").write_text(
        "b 2 125/9(1) 100 31:25.894 1/2/2003\na.dat 212x4:1+2 2E2(3)/uV 12 0 0 0 0 V1\na.dat 212\n"
    )
    (folder / "m.hea").write_text("m/3 3 360 822\na 361\n~ 100\na 361\n")
    header = {"freq": 250, "desc": ["II ", "ABP"], "units": ["mV", "mV"], "gain": [200, 10]}
    savemat(folder / "s.mat", {"signal": counts(80), "header": header})
    row = ",".join(map(str, counts(80)[0]))
    texts = ["\n".join(text.split("\n")[:90]) for text, *_ in DEVICES.values()]
    texts += [row, f'date,frequency,signal\n2024-02-01,300,"{row}"\n', texts[10] + "\n" + texts[10]]
    texts += [table([f"{4 * n} ms" for n in range(80)], counts(80)[0], ['"a\nb"'] * 80)]
    for number, text in enumerate(texts):
        (folder / f"{number}.csv").write_text(text, "utf-8")
    tables = [(f"{number}.csv",) * 2 for number in range(len(texts))]
    return [
        [(name, name) for name in ("a.hea", "b.hea", "m.hea")] + [("a.atr", "a.hea")],
        [(name, name) for name in ("a.edf", "a.bdf", "d.edf", "a.npy", "s.mat")],
        tables,
        tables[:-4:6] + tables[-4:] * 2,
    ]


def damage(data, rng, in_place):
    for _ in range(rng.randint(1, 3)):
        tokens = list(re.finditer(rb"[\w.]+|\W", data[: rng.choice([300, 1500, 9000])]))
        start, stop = rng.choice(tokens).span() if tokens else (0, 0)
        new = rng.choice([*WORDS, rng.randbytes(2), data[start:stop] * 2, data[:start][-80:]])
        if in_place:  # so that fields of fixed width stay where they are
            new = new[:8].ljust(min(stop - start, 8))
            stop = start + len(new)
        data = data[:start] + new + data[rng.choice([stop, stop, stop if in_place else start]) :]
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


def try_file(path, copy, fs):
    """Raise anything but ValueError."""
    try:
        recording = read(path, fs)
        if recording.signals.size > 10**5:
            return
        write(copy, recording, overwrite=True)
    except ValueError as error:
        assert not isinstance(error.__cause__, UnicodeError), error
        return
    assert np.isnan(read(copy).signals).sum() >= np.isnan(recording.signals).sum()


def fuzz(folder, rng, limit=lambda seconds: None):
    """Yield for each trial the damaged file, and the traceback if it is a find."""
    groups = make_seeds(folder)
    while True:
        damaged, opened = (folder / name for name in rng.choice(rng.choice(groups)))
        whole = damaged.read_bytes()
        damaged.write_bytes(damage(whole, rng, damaged.suffix not in (".hea", ".csv")))
        problem = ""
        limit(3)  # seconds of work
        try:
            copy = folder / rng.choice(["copy.hea", "copy.edf"])
            try_file(opened, copy, rng.choice([None, 250]) if opened.suffix == ".csv" else None)
        except (Exception, TooSlow):
            problem = traceback.format_exc()
        limit(0)
        yield damaged, problem
        damaged.write_bytes(whole)


if __name__ == "__main__":
    import resource

    def interrupt(*_):
        raise TooSlow

    signal.signal(signal.SIGPROF, interrupt)
    resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", RuntimeWarning)
    end, kept, seen = time.monotonic() + 60 * float(sys.argv[1]), Path(sys.argv[2]), set()
    kept.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        trials = fuzz(
            Path(scratch),
            random.Random("".join(sys.argv[3:])),
            partial(signal.setitimer, signal.ITIMER_PROF),
        )
        for trial, (file, problem) in enumerate(trials):
            kind = (file.suffix, *re.findall(r'skbw/\S+", line \d+', problem)[-1:], problem[-9:])
            if problem and kind not in seen:
                seen.add(kind)
                print(shutil.copy(file, kept / f"{trial}-{file.name}"), problem[-700:], flush=True)
            if time.monotonic() > end:
                break
    print(f"{trial + 1} files, {len(seen)} finds")
