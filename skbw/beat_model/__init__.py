"""The model behind `BeatModelBaseline` and `decompose`, as array code on batches of frames.

    bin = wander + predicted heart + morphology residual + noise

`model` runs the steps in order, and docs/beat-model.md explains them.

    lead_groups  the leads that share their beats
    heartbeats   each beat's similarity to others, its sharpness and its PQ point
    bins         each lead on an even grid, and in beat-synchronous bins
    bound        where the smoother must be as stiff as a filter
    rounds       templates, other_leads, network, smoother: each lead's wander
    edges        back to samples
    relations    sums of leads still hold
"""
