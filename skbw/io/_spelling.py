"""Text from the fields of files, and text for them."""

import re
import unicodedata


def encoding_of(sample: bytes, *wide: str) -> str:
    """Let chardet tell UTF-8 from Windows-1252, and from any `wide` encodings."""
    if sample.isascii() and not wide:  # the same in both, and a file may have many thousand fields
        return "ascii"
    import chardet

    choices = ["ascii", "utf-8", "utf-8-sig", "cp1252", *wide]
    found = chardet.detect(sample, include_encodings=choices, compat_names=False)
    return found["encoding"] or "utf-8"  # it names none for bytes that are no text


def decode(field: bytes) -> str:
    """Decode a field that should be ASCII, but often is not."""
    field = field.rstrip(b"\0")
    return field.decode(encoding_of(field), "replace")


def one_line(text: str) -> str:
    """Replace line ends and other control characters by spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text).strip()


def to_ascii(text: str) -> str:
    """Spell a text in printable ASCII, as nearly as can be."""
    text = unicodedata.normalize("NFKD", one_line(text)).replace("μ", "u").replace("°", "deg")
    return (
        "".join(c for c in text if not unicodedata.combining(c)).encode("ascii", "replace").decode()
    )


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
