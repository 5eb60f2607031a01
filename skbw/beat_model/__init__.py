"""The model behind `BeatModelBaseline` and `decompose`. docs/beat-model.md has its equations.

    bin = wander + template + morphology residual + noise

`model` runs the steps in order, and `parameters` holds their constants.

    screening    held, hum, steps, pops, gross: what is no part of the model is set aside
    heartbeats   flutter, shapes, grid: the beats that the leads share, and bins in step with them
    rounds       smoother, isoelectric, templates, motion, variances: each lead's wander
    relations    sums of leads still hold
    summary      quality, groups, landmarks: what `decompose` tells besides
"""
