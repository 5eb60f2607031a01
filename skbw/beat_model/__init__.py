"""The kernels of `BeatModelBaseline`.

`grid` cuts a record into bins that keep step with its beats, from what `shapes` and `flutter`
find. `rounds` then parts each bin:

    bin = wander + template + morphology + noise

`kalman` gives the wander for given variances, and `learning` measures the templates and the
variances anew from what is left. Times are in seconds and heights in QRS heights, so unit, offset
and polarity do not matter. The variances serve all leads.
"""
