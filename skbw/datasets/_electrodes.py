"""How a disturbance at the electrodes shows in the leads."""

from collections.abc import Sequence

import numpy as np

from skbw.preprocessing._lead_names import LIMB_LEADS, is_chest_lead, lead_key

_LIMBS = ("right arm", "left arm", "left leg")
_FIXED_POTENTIALS = np.array([-0.5, 0.25, 0.5])  # 1 in lead II, and something in every limb lead


class Montage:
    """Leads as sums of electrodes. A lead of no standard name has an electrode to itself.

    Attributes
    ----------
    electrodes : list of str
    weights : ndarray of shape (n_leads, n_electrodes)
        Scaled so that independent potentials keep their size in I, II, III and the chest leads.
    shares : ndarray of shape (n_leads,)
        The size in each lead of a disturbance that has the same course at all electrodes.
    groups : list of list of int
        The leads that must be scaled together, since some are sums of the others.
    """

    def __init__(self, leads: Sequence[str]) -> None:
        names = np.atleast_1d(np.array(leads, dtype=object)).tolist()
        if not names or not all(isinstance(name, str) for name in names):
            raise ValueError(f"leads must be names, such as ['I', 'II', 'V1'], got {leads!r}.")
        keys = [lead_key(name) for name in names]
        limbs = [row for row, key in enumerate(keys) if key in LIMB_LEADS]
        others = [row for row, key in enumerate(keys) if key not in LIMB_LEADS]
        uses_limbs = bool(limbs) or any(map(is_chest_lead, keys))
        self.electrodes = [*(names[row] for row in others), *_LIMBS * uses_limbs]
        self.weights = np.zeros((len(keys), len(self.electrodes)))
        self.shares = np.ones(len(keys))
        for row in limbs:
            self.weights[row, -3:] = LIMB_LEADS[keys[row]] / np.sqrt(2)
            self.shares[row] = LIMB_LEADS[keys[row]] @ _FIXED_POTENTIALS
        for column, row in enumerate(others):
            self.weights[row, column] = 1
            if is_chest_lead(keys[row]):
                self.weights[row, -3:] = -1 / 3
                self.weights[row] /= np.linalg.norm(self.weights[row])
        are_tied = bool(limbs) and np.linalg.matrix_rank(self.weights[limbs]) < len(limbs)
        self.groups = [[row] for row in (others if are_tied else range(len(keys)))]
        self.groups += [limbs] * int(are_tied)

    def check(self, shape: tuple[int, ...]) -> int:
        """The number of leads, if signals of this shape have as many."""
        n_leads = len(self.weights)
        if (shape[-2] if len(shape) > 1 else 1) != n_leads and (n_leads > 1 or len(shape) > 2):
            raise ValueError(
                f"leads has {n_leads} name(s), but the signals have shape {shape}. "
                "Give a name for each lead, with the leads on the axis before time."
            )
        return n_leads
