"""Make the beat model's weights. SKBW_DATA must hold the databases that sources.py names."""

import argparse
import multiprocessing
from pathlib import Path

import joblib
import torch

from skbw._kernels import compile_from_now
from training.run import make_networks, train, validate
from training.sources import load_sources

parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
parser.add_argument("--output", type=Path, default=Path("skbw/beat_model/weights.npz"))
parser.add_argument("--steps", type=int, default=70_000)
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
job = (
    networks,
    sources,
    args.steps,
    args.seed,
    shared.share_memory_(),
    context.Barrier(args.workers, timeout=600),
    args.output,
)
for worker in range(1, args.workers):
    context.Process(target=train, args=(worker, *job), daemon=True).start()
train(0, *job)
print(validate(networks, load("validation")).round(2).to_string())
