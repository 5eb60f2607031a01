"""Machine code for kernels that Numba has no words for: tiles of a product."""

from typing import Any

from llvmlite import binding, ir
from numba import types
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
        depth, width = (builder.extract_value(matrix.shape, k) for k in range(2))

        def address(array: Any, offset: Any, index: Any, stride: Any) -> Any:
            return builder.gep(array.data, [builder.add(offset, builder.mul(index, stride))])

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(address(array, column, index, width), vector.as_pointer())

        indices = [builder.add(row, row.type(k)) for k in range(rows)]
        windows = [address(x, start, each, step) for each in indices]
        places = [vector_at(out, each) for each in indices]
        firsts, entry = [builder.load(at, align=4) for at in places], builder.block
        loop, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        k, *sums = (builder.phi(each) for each in [depth.type, *[vector] * rows])
        weights, nexts = builder.load(vector_at(matrix, k), align=4), [builder.add(k, k.type(1))]
        for window, total in zip(windows, sums, strict=True):
            value = builder.load(builder.gep(window, [k]))
            value = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            product = builder.fmul(
                builder.shuffle_vector(value, value, first_lane), weights, flags=["contract"]
            )
            nexts.append(builder.fadd(total, product, flags=["contract"]))
        for each, first, then in zip([k, *sums], [k.type(0), *firsts], nexts, strict=True):
            each.add_incoming(first, entry)
            each.add_incoming(then, loop)
        builder.cbranch(builder.icmp_signed("<", nexts[0], depth), loop, end)
        builder.position_at_end(end)
        for at, total in zip(places, nexts[1:], strict=True):
            builder.store(total, at, align=4)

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
