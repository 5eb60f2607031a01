"""A check of a MATLAB file's structure, since SciPy trusts it, and may crash or fill the memory."""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from skbw.io._limits import MAX_UNPACKED_BYTES

_MATRIX, _PACKED = 14, 15  # types of element
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _LAST_NUMERIC, _OPAQUE = 4, 5, 15, 17  # classes of matrix
_IS_COMPLEX = 0x800


def check_mat(file: BinaryIO, size: int) -> None:
    """Refuse a variable that is malformed, or holds more or less than it claims."""
    start = file.read(128)
    if 0 in start[:4]:  # version 4, which is never packed
        order = "<" if 0 <= struct.unpack("<i", start[:4])[0] < 1000 else ">"
        _, rows, columns = struct.unpack(f"{order}3i", start[:12])
        if not 0 <= rows * columns <= size:
            raise ValueError(f"it claims {rows} by {columns} values")
        return
    order, room = "<" if start[126:] == b"IM" else ">", MAX_UNPACKED_BYTES
    is_version_5 = start[124 + (start[126:127] == b"I")] == 1
    while is_version_5 and len(tag := file.read(8)) == 8:
        kind, length = struct.unpack(f"{order}2I", tag)
        if file.tell() + length > size:
            raise ValueError("a variable claims more bytes than it has")
        data = memoryview(file.read(length))
        if kind == _PACKED:
            data = _unpacked(data, order, room)
            room -= len(data)
        _check_matrix(data, order)


def _unpacked(packed: memoryview, order: str, room: int) -> memoryview:
    _, claimed = struct.unpack(f"{order}2I", zlib.decompressobj().decompress(packed[:1024], 8))
    if claimed > room:
        raise ValueError(f"it would unpack to more than the limit of {MAX_UNPACKED_BYTES} bytes")
    data = memoryview(zlib.decompressobj().decompress(packed, claimed + 17))[8:]
    if len(data) > claimed + 8:
        raise ValueError(f"a variable unpacks to more than the {claimed} bytes that it claims")
    return data


def _check_matrix(data: memoryview, order: str) -> None:
    if not (elements := list(_elements(data, order))):
        return
    (flags,) = struct.unpack(f"{order}I", elements[0][1][:4])
    kind, dimensions = flags & 0xFF, elements[1][1]
    types = {each for each, _ in elements}
    if _CHARACTERS <= kind <= _LAST_NUMERIC:
        needed = 4 + 2 * (kind == _SPARSE) + bool(flags & _IS_COMPLEX)
        is_sound = len(elements) == needed and types <= _PLAIN
    else:
        is_sound = types <= {*_PLAIN, _MATRIX}
    if not is_sound or len(elements[0][1]) != 8:
        raise ValueError("a variable is malformed")
    shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions[: len(dimensions) // 4 * 4])
    if kind not in (_SPARSE, _OPAQUE) and not 0 <= math.prod(shape) <= len(data) + 1024:
        raise ValueError(f"a variable claims the shape {shape}")
    for each, inner in elements:
        if each == _MATRIX:
            _check_matrix(inner, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}2I", data, at)
        if kind >> 16:  # a few bytes, within the tag
            yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
            length = 0
        elif at + 8 + length > len(data):
            raise ValueError("a variable claims more bytes than it has")
        else:
            yield kind, data[at + 8 : at + 8 + length]
        at += 8 + -(-length // 8) * 8
