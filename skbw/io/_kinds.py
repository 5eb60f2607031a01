"""Formats that are told by their first bytes, and those that are known but not read."""

import re
from pathlib import Path

HOSPITAL = ("DICOM", "HL7 aECG", "GE MUSE XML", "Philips XML", "ISHNE")
# Beside recordings, these may be mere notes.
DOCUMENTS = (
    "HDF5",
    "an Excel workbook",
    "a PDF document",
    "XML of no known ECG format",
    "an archive",
)

_BY_START = {
    b"ISHNE1.0": "ISHNE",
    b"\x89HDF\r\n": "HDF5",
    b"%PDF-": "a PDF document",
    b"@ MFR ": "MFER",
    b"RIFF": "a WAV file",
    b"ALIVE\0": "a Kardia .atc file",
    b"\x1f\x8b": "an archive",
    b"PK\3\4\x14": "an archive",
}
_BY_ROOT = {
    "AnnotatedECG": "HL7 aECG",
    "RestingECG": "GE MUSE XML",
    "restingecgdata": "Philips XML",
    "ECG": "Mortara XML",
    "CardiologyXML": "GE CardioSoft XML",
    "sapphire": "GE Sapphire XML",
}
_BY_SUFFIX = {
    ".dcm": "DICOM",
    ".scp": "SCP-ECG",
    ".mwf": "MFER",
    ".acq": "a BIOPAC AcqKnowledge file",
    ".adicht": "a LabChart file",
    **dict.fromkeys([".h5", ".hdf5", ".hdf"], "HDF5"),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls"], "an Excel workbook"),
}


def kind_of_file(path: Path) -> str | None:
    """Name the format of a file, if it is one of these."""
    with path.open("rb") as file:
        start = file.read(4096)
    if start[128:132] == b"DICM":
        return "DICOM"
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")
    if text.startswith("<"):
        root = re.search(r"<(?:\w+:)?([A-Za-z]\w*)", re.sub(r"(?s)<!--.*?-->", "", text))
        if root and root[1] in _BY_ROOT:
            return _BY_ROOT[root[1]]
        if text.startswith("<?xml") or path.suffix.lower() == ".xml":
            return "XML of no known ECG format"
    if start[16:22] == b"SCPECG":
        return "SCP-ECG"
    by_start = next((kind for mark, kind in _BY_START.items() if start.startswith(mark)), None)
    return by_start if by_start == "ISHNE" else _BY_SUFFIX.get(path.suffix.lower(), by_start)


def refusal(kind: str) -> ValueError:
    """Say what to do with a file of a kind that is not read."""
    if kind == "an archive":
        return ValueError("it is an archive. Unpack it first.")
    return ValueError(
        f"it is {kind}, which skbw does not read. Export it as CSV or EDF, or load it with "
        "another package and build skbw.io.Recording(signals, fs, leads, units)."
    )
