"""What a file may claim. Each limit is well above real use, and is checked before allocating."""

MAX_CHANNELS = 4096  # also the columns of a table
MAX_LINE = 1_000_000  # characters
MAX_SERIES_BYTES = 2**27  # of a table whose samples run along a row
MAX_HEADER_LINES = 2000  # above the data of a table
MAX_HEADER_BYTES = 8 * 2**20  # of a WFDB header
MAX_WFDB_LINES = 100_000  # of a header, which has one for each segment
MAX_UNPACKED_BYTES = 2**31  # of a compressed file
MAX_XML_TAGS = 500_000  # a resting ECG has a few thousand
MAX_GAP_SAMPLES = 50_000_000  # over all channels
MAX_GAP_RATIO = 20  # beyond MAX_GAP_SAMPLES: missing samples for each one that is there


def check_channels(count: int) -> None:
    """Refuse a file with no channels, or too many."""
    if not 0 < count <= MAX_CHANNELS:
        raise ValueError(f"it has {count} channels or columns; skbw reads 1 to {MAX_CHANNELS}.")


def check_gaps(total: float, present: float, where: str = "") -> None:
    """Refuse gaps that would fill the memory with NaN."""
    if not total - present <= max(MAX_GAP_SAMPLES, MAX_GAP_RATIO * present):
        raise ValueError(
            f"{where}its gaps would take {total - present:.3g} samples, beside the {present:.0f} "
            "that are there. Correct its times, or split it at the gap."
        )
