"""The model behind `BeatModelBaseline` and `decompose`. docs/beat-model.md has its equations.

    bin = wander + template + morphology residual + noise

`model` runs the steps in order.

    screening    held, hum, towering: what is neither heart nor wander is set aside
    lead_groups  the leads that share their beats
    heartbeats   each beat's centre, its similarity to others, and its PQ point
    bins         each lead on an even grid, and in beat-synchronous bins
    rounds       templates, network, smoother: each lead's wander
    edges        back to samples
    relations    sums of leads still hold
"""
