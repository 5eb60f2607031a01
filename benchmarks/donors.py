"""List the stretches whose wander the benchmark's five devices add, in skbw/datasets/donors.jsonl.

    SKBW_DATA=folder python -m benchmarks.donors

They are the strongest two fifths among the people of the group "score" in that folder. Another
list gives other figures, so run this only to add a device.
"""

import json
from pathlib import Path

from benchmarks.records import names
from skbw.datasets._devices import DEVICES, strongest
from training.donors import donors, group_of

if __name__ == "__main__":
    rows = []
    for device, (pattern, *_) in DEVICES.items():
        scored = [name for name in names(pattern) if group_of(name) == "score"]
        stretches, pieces = zip(*donors(device, scored), strict=True)
        rows += [json.dumps([device, *stretches[k]]) + "\n" for k in sorted(strongest(pieces))]
    Path("skbw/datasets/donors.jsonl").write_text("".join(rows))
