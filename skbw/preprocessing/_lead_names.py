"""The standard leads: how their names are spelled, and how they follow from the electrodes."""

import re
import unicodedata

import numpy as np

# Each limb lead as a sum of the potentials at the right arm, the left arm and the left leg.
LIMB_LEADS = {
    "I": np.array([-1.0, 1, 0]),
    "II": np.array([-1.0, 0, 1]),
    "III": np.array([0.0, -1, 1]),
    "aVR": np.array([1, -0.5, -0.5]),
    "aVL": np.array([-0.5, 1, -0.5]),
    "aVF": np.array([-0.5, -0.5, 1]),
    "-aVR": np.array([-1, 0.5, 0.5]),
}
TWELVE_LEADS = (*list(LIMB_LEADS)[:6], *(f"V{number}" for number in range(1, 7)))

_LIMB_SPELLINGS = {
    "I": "(?:ml|d|l)? ?i|d1|l1|la ra",
    "II": "(?:ml|d|l)? ?ii|d2|l2|ll ra",
    "III": "(?:ml|d|l)? ?iii|d3|l3|ll la",
    "aVR": "a ?vr",
    "aVL": "a ?vl",
    "aVF": "a ?vf",
    "-aVR": "(?:minus|neg|inv) ?avr|avr ?(?:neg|inv)",
}
_FILLER = (
    "mdc|e[ck]g|экг|lead|einthoven|goldberger|wilson|ableitung|abl|deriva(?:tion|cion|zione|cao)"
    "|afleiding|avledning|odprowadzenie|отведение|导联|誘導|ref|raw|cal|filtered|clean(?:ed)?|[muμ]v"
    r"|shimmer(?: [0-9a-f]{4})?|\d\dbit"
)


def lead_key(name: str) -> str:
    """One spelling for all the names of a lead: the standard one, or else its plain words."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name).casefold())
    plain = re.sub(r"(?:^|(?<=[\s_(]))[-−–](?=avr)", "minus ", plain)
    words = " ".join(re.sub(r"[\W_]+", " ", plain).split())
    spellings = {**_LIMB_SPELLINGS, "": "[vc] ?(?P<place>[1-9]r?)"}
    for lead, spelling in spellings.items():
        if found := re.fullmatch(f"(?:(?:{_FILLER}) ?)*(?:{spelling})(?: ?(?:{_FILLER}))*", words):
            return lead or f"V{found['place'].upper()}"
    return words


def is_chest_lead(key: str) -> bool:
    """Whether a lead is read against the mean of the three limbs."""
    return bool(re.fullmatch("V[1-9]R?", key))
