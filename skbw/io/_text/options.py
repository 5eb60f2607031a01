"""What a user may say of a table, to overrule a guess."""

from dataclasses import dataclass
from numbers import Integral


@dataclass(frozen=True)
class TextOptions:
    """See `skbw.io.read`."""

    decimal: str | None = None
    delimiter: str | None = None
    skip_rows: int = 0
    time_column: str | int | None = None  # or False
    block: int | None = None
    bad_lines: str = "error"

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.bad_lines not in ("error", "gap"):
            raise ValueError(f"bad_lines must be 'error' or 'gap', not {self.bad_lines!r}.")
        if self.delimiter not in (None, *"\t ,;|:!$&*/=?@\\^_~"):
            raise ValueError(
                "delimiter must be one character, such as ',', ';', '\\t' or ' ' for any spaces, "
                f"not {self.delimiter!r}."
            )
        for name, count in (("skip_rows", self.skip_rows), ("block", self.block)):
            if count is not None and not (isinstance(count, Integral) and 0 <= count < 2**62):
                raise ValueError(f"{name} must be a whole number from 0 up, not {count!r}.")
        if self.time_column is True or not isinstance(self.time_column, str | Integral | None):
            raise ValueError(
                f"time_column must be a title, a position or False, not {self.time_column!r}."
            )
