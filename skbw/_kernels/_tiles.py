"""The machine code of `products.add_product`: tiles whose sums stay in vector registers."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Eight vectors of sums keep both of a core's multipliers busy. The result does not depend on this.
ROWS = 8 if binding.get_host_cpu_features().get("avx512f") else 4


def _tile(rows: int, columns: int) -> Any:
    """`add_product` for the tile of `out` at a row and a column. LLVM cannot find this loop."""
    vector = ir.VectorType(ir.FloatType(), columns)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), columns), None)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        out, x, matrix = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in range(3)
        )
        start, step, row, column = args[3:]
        depth, width = cgutils.unpack_tuple(builder, matrix.shape)

        def address(array: Any, offset: Any, index: Any, stride: Any) -> Any:
            return builder.gep(array.data, [builder.add(offset, builder.mul(index, stride))])

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(address(array, column, index, width), vector.as_pointer())

        indices = [builder.add(row, row.type(k)) for k in range(rows)]
        windows = [address(x, start, each, step) for each in indices]
        places = [vector_at(out, each) for each in indices]
        sums = [cgutils.alloca_once_value(builder, builder.load(at, align=4)) for at in places]
        with cgutils.for_range(builder, depth) as loop:
            weights = builder.load(vector_at(matrix, loop.index), align=4)
            for window, total in zip(windows, sums, strict=True):
                value = builder.load(builder.gep(window, [loop.index]))
                value = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
                value = builder.shuffle_vector(value, value, first_lane)
                product = builder.fmul(value, weights, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for at, total in zip(places, sums, strict=True):
            builder.store(builder.load(total), at, align=4)

    def typed(context: Any, out: Any, x: Any, matrix: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        if all(each.dtype == types.float32 and each.layout == "C" for each in (out, x, matrix)):
            return types.void(out, x, matrix, *[types.intp] * 4), generate
        return None

    return intrinsic(typed)


_wide, _narrow, _single = _tile(ROWS, 16), _tile(8, 8), _tile(1, 8)


def by_tiles(out: Any, x: Any, matrix: Any, start: int, step: int) -> None:
    n, width = out.shape
    rows = 8 if width % 16 else ROWS
    for row in range(0, n - rows + 1, rows):
        for column in range(0, width, 8 if width % 16 else 16):
            if width % 16:
                _narrow(out, x, matrix, start, step, row, column)
            else:
                _wide(out, x, matrix, start, step, row, column)
    for row in range(n - n % rows, n):
        for column in range(0, width, 8):
            _single(out, x, matrix, start, step, row, column)
