"""Make the beat model's weights, from the records that manifest.csv lists."""

import argparse
from pathlib import Path

import joblib
import numpy as np
import torch

from skbw._kernels import compile_from_now
from training.gradients import random_layers
from training.run import Batches, train, validate
from training.sources import load_sources, manifest

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("skbw/beat_model/weights.npz"))
    parser.add_argument("--steps", type=int, default=75_000)
    parser.add_argument("--start", type=Path, help="weights to go on from, in place of random ones")
    parser.add_argument("--rate", type=float, default=3e-3, help="1e-3 suits a run with --start")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1, help="processes that make examples")
    parser.add_argument("--cache", help="a folder in which to keep the hearts and the wander")
    args = parser.parse_args()

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    compile_from_now()
    load = joblib.Memory(args.cache, verbose=0).cache(load_sources)
    training, validation = (
        Batches(load([row["record"] for row in manifest() if row["split"] == split]), args.seed)
        for split in ("training", "validation")
    )
    layers = random_layers(args.seed)
    if args.start:
        layers = {name: torch.from_numpy(each) for name, each in np.load(args.start).items()}
    for step, progress in train(layers, training, range(args.steps), args.rate, args.workers):
        np.savez(args.output, **{name: each.detach().numpy() for name, each in layers.items()})
        print(f"step {step}: {progress}", flush=True)
    print(validate(layers, validation, 300).round(1).to_string())
