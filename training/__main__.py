"""Make the beat model's weights. SKBW_DATA must hold the databases that sources.py names."""

import argparse
import multiprocessing
from pathlib import Path

import joblib
import torch

from skbw._kernels import compile_from_now
from training.run import load_layers, make_networks, train, validate
from training.sources import load_sources
from training.stages import BROAD, HARD

parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
parser.add_argument("--output", type=Path, default=Path("skbw/beat_model/weights.npz"))
parser.add_argument("--length", type=float, default=1, help="a factor on each stage's steps")
parser.add_argument("--start", type=Path, help="weights to take in place of the first stage's")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--workers", type=int, default=2, help="each adds a batch to a step")
parser.add_argument("--cache", help="a folder in which to keep the hearts and the wander")
args = parser.parse_args()

torch.set_num_threads(1)
compile_from_now()
load = joblib.Memory(args.cache, verbose=0).cache(load_sources)
sources, networks = load("training"), make_networks(args.seed)
print({name: len(each) for name, each in (sources.hearts | sources.wander).items()}, flush=True)
shared = torch.zeros(2, args.workers, sum(each.numel() for each in networks.parameters()))
context = multiprocessing.get_context("fork")
shared.share_memory_()
for k, stage in enumerate([BROAD, HARD]):
    if stage is BROAD and args.start:
        load_layers(networks, args.start)
        continue
    stage = stage._replace(steps=round(args.length * stage.steps))
    barrier = context.Barrier(args.workers, timeout=600)
    job = networks, sources, stage, args.seed + k, shared, barrier, args.output
    for worker in range(1, args.workers):
        context.Process(target=train, args=(worker, *job), daemon=True).start()
    train(0, *job)
print(validate(networks, load("validation")).round(2).to_string())
