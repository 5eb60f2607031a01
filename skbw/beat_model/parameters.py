"""Every constant of the model, with its unit and whether it is fixed or fitted.

Kernels take them as an argument, so `PARAMETERS._replace(...)` tries another value with no
compiling. A fixed one follows from physiology, or is a threshold read off real records. The fitted
ones are those that benchmarks/fit_beat_model.py searches. Seconds are those of a human heart, and a
height is the lead's usual QRS complex, so that neither species nor unit matters.
"""

from typing import Annotated, NamedTuple

FIXED, FITTED = "fixed", "fitted"


class Parameters(NamedTuple):
    # Held stretches, hum and gross artefacts
    shortest_hold: Annotated[float, "s", FIXED] = 0.2
    shortest_padding: Annotated[float, "s", FIXED] = 0.06
    longest_beat: Annotated[float, "s", FIXED] = 1.5
    longest_pause: Annotated[float, "s", FIXED] = 4.0
    least_hum: Annotated[float, "heights", FIXED] = 0.025
    least_hum_in_small_heart: Annotated[float, "heights", FIXED] = 0.15
    wild: Annotated[float, "heights", FIXED] = 3.0
    gross: Annotated[float, "heights", FIXED] = 6.0

    # Steps
    least_step: Annotated[float, "heights", FIXED] = 0.25
    least_step_in_qrs: Annotated[float, "heights", FIXED] = 0.6
    least_raw_step: Annotated[float, "heights", FIXED] = 0.7
    least_raw_step_in_qrs: Annotated[float, "heights", FIXED] = 2.5
    edge_flank: Annotated[float, "steepest slopes", FIXED] = 0.12
    abrupt_edge: Annotated[float, "steps/bin", FIXED] = 0.3
    plain_edge: Annotated[float, "steps from its middle", FIXED] = 0.75
    least_seen: Annotated[float, "share of a side", FIXED] = 0.75
    step_side: Annotated[float, "s", FIXED] = 0.5
    step_contrast: Annotated[float, "other edges", FIXED] = 3.7
    step_settling: Annotated[float, "steps", FIXED] = 0.75
    plateau: Annotated[float, "s", FIXED] = 0.24
    plateau_ripple: Annotated[float, "steps", FIXED] = 0.25
    plateau_height: Annotated[float, "heights", FIXED] = 2.0

    # Flutter
    flutter_slopes: Annotated[float, "ratio", FIXED] = 0.52
    flutter_bends: Annotated[float, "ratio", FIXED] = 0.42
    flutter_smoothness: Annotated[float, "correlation", FIXED] = 0.5

    # Beats and their likeness
    bin_width: Annotated[float, "s", FIXED] = 0.02
    narrow_blur: Annotated[float, "s", FITTED] = 0.01
    wide_blur: Annotated[float, "s", FITTED] = 0.028
    noisy: Annotated[float, "QRS powers", FIXED] = 0.005
    same_heart: Annotated[float, "correlation", FIXED] = 0.72
    same_heart_in_noise: Annotated[float, "correlation", FIXED] = 0.2
    clear_lead: Annotated[float, "trust", FIXED] = 0.08
    centring: Annotated[float, "s", FITTED] = 0.19
    usual_rr: Annotated[float, "s", FIXED] = 0.8
    neighbours: Annotated[int, "beats", FIXED] = 20
    same_shape: Annotated[float, "distance", FIXED] = 0.14
    odd_shape: Annotated[float, "distance", FITTED] = 0.03
    premature: Annotated[float, "mean intervals", FIXED] = 0.7
    pq_distance: Annotated[float, "cost/s", FITTED] = 0.87
    pq_softness: Annotated[float, "cost", FIXED] = 0.002
    pq_lead: Annotated[float, "s", FITTED] = 0.0046

    # The parts of a beat, and how far from the isoelectric level each may lie
    lead_in: Annotated[float, "s", FITTED] = 0.2
    qrs_end: Annotated[float, "s", FITTED] = 0.074
    t_peak: Annotated[float, "√s", FITTED] = 0.27
    t_decay: Annotated[float, "s", FITTED] = 0.1
    t_end: Annotated[float, "√s", FITTED] = 0.54
    pq_size: Annotated[float, "heights", FITTED] = 0.012
    odd_pq_size: Annotated[float, "heights", FITTED] = 0.032
    p_size: Annotated[float, "heights", FITTED] = 0.062
    t_size: Annotated[float, "heights", FITTED] = 0.051
    odd_t_size: Annotated[float, "heights", FITTED] = 0.42
    diastole_size: Annotated[float, "heights", FITTED] = 0.015
    cut_size: Annotated[float, "heights", FIXED] = 0.3
    cut_head: Annotated[float, "s", FITTED] = 0.87
    cut_tail: Annotated[float, "s", FITTED] = 0.17

    # The wander
    rounds: Annotated[int, "smoothings", FIXED] = 5
    converged: Annotated[float, "heights", FIXED] = 0.004
    first_process_noise: Annotated[float, "heights²/s³", FITTED] = 0.012
    process_gain: Annotated[float, "ratio", FITTED] = 3.5
    faint_process_noise: Annotated[float, "heights²/s³", FITTED] = 16.0
    burst: Annotated[float, "s", FITTED] = 2.3
    faint_wander: Annotated[float, "heights", FITTED] = 0.1
    calm: Annotated[float, "s", FITTED] = 8.1
    least_process_noise: Annotated[float, "heights²/s³", FIXED] = 1e-7
    prior_freedom: Annotated[float, "degrees", FIXED] = 0.001
    prior_process_noise: Annotated[float, "heights²/s³", FIXED] = 0.08
    odd_say: Annotated[float, "weight", FIXED] = 0.1
    short_calm: Annotated[float, "s", FITTED] = 3.0
    fastest: Annotated[float, "Hz", FITTED] = 7.4
    slowest_beat_free: Annotated[float, "Hz", FIXED] = 0.5
    fastest_beat_free: Annotated[float, "Hz", FIXED] = 1.0
    outlier: Annotated[float, "usual powers", FIXED] = 4.0
    isoelectric_reach: Annotated[float, "s", FITTED] = 14.0
    isoelectric_fade: Annotated[float, "s", FIXED] = 0.5

    # Relations among the leads
    relation_misfit: Annotated[float, "heights", FIXED] = 0.004
    knot_spacing: Annotated[float, "s", FIXED] = 0.24

    # Motion
    slowest_motion: Annotated[float, "Hz", FITTED] = 1.2
    fastest_motion: Annotated[float, "Hz", FIXED] = 3.5
    motion_margin: Annotated[float, "ratio", FITTED] = 0.33
    least_motion: Annotated[float, "heights", FITTED] = 0.064
    motion_reach: Annotated[float, "s", FIXED] = 6.0
    motion_beats: Annotated[float, "s of usual beats", FIXED] = 0.3
    odd_say_in_motion: Annotated[float, "weight", FIXED] = 0.03
    motion_onset: Annotated[float, "share", FITTED] = 0.24
    motion_rise: Annotated[float, "share", FITTED] = 0.51
    motion_process_noise: Annotated[float, "heights²/s³", FITTED] = 5.9
    motion_templates: Annotated[float, "share", FITTED] = 0.44
    motion_gain: Annotated[float, "ratio", FITTED] = 43.0
    fastest_in_motion: Annotated[float, "Hz", FITTED] = 8.7

    # The morphology residual and the noise
    memory: Annotated[float, "s", FITTED] = 0.15
    phase_gain: Annotated[float, "ratio", FITTED] = 0.95
    near: Annotated[float, "s", FITTED] = 0.048
    near_share: Annotated[float, "ratio", FITTED] = 0.093
    cut_share: Annotated[float, "ratio", FITTED] = 0.27
    odd_wave: Annotated[float, "templates", FITTED] = 0.5
    first_noise: Annotated[float, "heights²", FITTED] = 0.0001
    least_noise: Annotated[float, "heights²", FIXED] = 2e-07
    noise_span: Annotated[float, "s", FITTED] = 0.013
    noise_gain: Annotated[float, "ratio", FITTED] = 11.0
    hiss_span: Annotated[float, "s", FITTED] = 0.3
    hiss_discount: Annotated[float, "ratio", FITTED] = 2.0

    # What `decompose` tells besides
    same_group: Annotated[float, "distance", FIXED] = 0.14
    group_memory: Annotated[float, "beats", FIXED] = 200.0
    quality_reach: Annotated[float, "s", FIXED] = 0.5
    smoother_error: Annotated[float, "its standard errors", FIXED] = 0.9
    least_error: Annotated[float, "heights", FIXED] = 0.004
    st_error: Annotated[float, "baseline errors", FIXED] = 0.7
    unreadable: Annotated[float, "heights", FIXED] = 0.16
    small_lead: Annotated[float, "median heights", FIXED] = 0.6
    dead_height: Annotated[float, "usual heights", FIXED] = 0.15
    qrs_lull: Annotated[float, "s", FIXED] = 0.02
    qrs_speed: Annotated[float, "top speeds", FIXED] = 0.06
    qrs_floor: Annotated[float, "least speeds", FIXED] = 1.2


PARAMETERS = Parameters()
