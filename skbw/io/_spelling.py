"""Text from the fields of files, and text for them."""

import re
import unicodedata

# µ in Shift JIS, GBK, EUC-KR, Big5 and DOS, as Latin-1 or Windows-1252 show those bytes
MISREAD_MICRO = re.compile(r"^(?:[\x83ƒ]Ê|¦Ì|¥ì|£g|æ|Âµ|Î¼)(?=[A-Za-z]{1,3}$)")


def decode(field: bytes) -> str:
    """Decode a field that should be ASCII or UTF-8, but may be in any encoding."""
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")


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
