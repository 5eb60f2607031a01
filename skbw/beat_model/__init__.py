"""The model behind `BeatModelBaseline` and `decompose`, as array code on batches of frames.

    bin = wander + predicted heart + morphology residual + noise

`model` runs the steps in order, and docs/beat-model.md explains them.

    lead_groups  the leads that share their beats
    frame        those leads on an even grid of bins, and in beat-synchronous bins
    heartbeats   each beat's similarity to others, its sharpness and its PQ point
    bins         what is known of each bin
    bound        where the smoother must be as stiff as a filter
    rounds       templates, other_leads, network, smoother: each lead's wander
    repeats      a wave that repeats between resting complexes stays
    edges        back to samples
    relations    sums of leads still hold
"""
