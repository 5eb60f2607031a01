"""Make the delineator's weights from the records of qtdb and ludb that manifest.csv lists.

A record that is not in SKBW_DATA is downloaded, and the run ends if that fails. It also trains once
without each third of the people. benchmarks/experts.py scores those runs.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from benchmarks.experts import FOLDS, fold_of, marked_records
from skbw._kernels import compile_from_now
from training.delineator.examples import load_marked, make_example
from training.delineator.run import train
from training.draws import Draws

parser = argparse.ArgumentParser(prog="python -m training.delineator", description=__doc__)
parser.add_argument("--steps", type=int, default=3500)
parser.add_argument("--seed", type=int, default=0)
args = parser.parse_args()

torch.set_num_threads(1)
compile_from_now()
names, draw, examples = marked_records(), Draws(args.seed), []
for name in names:
    record = load_marked(name)
    # The records of qtdb are fewer, and harder.
    count = (480 if name.startswith("qtdb") else 240) * (len(record.marks) > 0)
    examples += [(fold_of(name), *make_example(draw, [record])) for _ in range(count)]
folds, inputs, marks = map(np.array, zip(*examples, strict=True))
for left_out, path in [*enumerate(FOLDS), (-1, Path("skbw/beats/delineator.npz"))]:
    path.parent.mkdir(exist_ok=True)
    np.savez(
        path, *train(inputs[folds != left_out], marks[folds != left_out], args.steps, args.seed)
    )
    print("Wrote", path, flush=True)
