"""Arithmetic modulo a prime on eight residues at once.

Numba leaves loops this short unvectorised, so `combine` is compiled to LLVM's vector types. LLVM turns those into
whatever vector instructions the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from lcg_core.runtime.kernels import kernel

LANES = 8
PRIME = 2**31 - 1  # Two products of residues fit 64 bits, and reduce by shifts and masks.
SMALL = 2**15  # Below this they fit 32 bits. Any other prime is divided by, one residue at a time.

NARROW, WIDE = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(64), LANES)
LOW_HALF = WIDE(2**32 - 1)  # A mask that tells LLVM that the quick 32-bit multipliers will do


@kernel(forceinline=True)
def whole_lanes(count: int) -> int:
    """Round up to a multiple of LANES."""
    return -(-count // LANES) * LANES


def combine(words: Any, target: int, first: int, a: int, second: int, b: int, prime: int) -> None:
    """Write a·x + b·y modulo the prime to `target`, where x and y are the residues from `first` and `second` on.

    All three are places in the contiguous uint32 array `words`, counted as if it were flat.
    """
    flat = words.reshape(-1)
    x, y = flat[first : first + LANES].astype("int64"), flat[second : second + LANES].astype("int64")
    flat[target : target + LANES] = (a * x + b * y) % prime


@type_callable(combine)
def _type_combine(_: Any) -> Any:
    return lambda words, target, first, a, second, b, prime: types.void(words, *[types.int64] * 6)


@lower_builtin(combine, types.Array, *[types.int64] * 6)
def _compile_combine(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[ir.Value]) -> None:
    array, target, first, a, second, b, prime = arguments
    data = context.make_array(signature.args[0])(context, builder, array).data

    def at(place: ir.Value) -> ir.Value:
        return builder.bitcast(builder.gep(data, [place]), NARROW.as_pointer())

    def times(place: ir.Value, factor: ir.Value) -> ir.Value:
        factors = builder.and_(_repeated(builder, factor), LOW_HALF)
        return builder.mul(builder.zext(builder.load(at(place), align=4), WIDE), factors)

    total = builder.add(times(first, a), times(second, b))
    with builder.if_else(builder.icmp_unsigned("==", prime, prime.type(PRIME)), likely=True) as (usual, other):
        with usual:
            builder.store(_modulo_usual(builder, total), at(target), align=4)
        with other, builder.if_else(builder.icmp_unsigned("<", prime, prime.type(SMALL))) as (small, large):
            with small:
                builder.store(_modulo_small(builder, total, prime), at(target), align=4)
            with large:
                remainder = builder.urem(total, _repeated(builder, prime))
                builder.store(builder.trunc(remainder, NARROW), at(target), align=4)


def _repeated(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    alone = builder.insert_element(WIDE(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(alone, WIDE(None), NARROW(0))


def _modulo_usual(builder: ir.IRBuilder, total: ir.Value) -> ir.Value:
    for _ in range(2):  # 2³¹ is 1 modulo the prime.
        total = builder.add(builder.and_(total, WIDE(PRIME)), builder.lshr(total, WIDE(31)))
    return _once_less(builder, total, WIDE(PRIME))


def _modulo_small(builder: ir.IRBuilder, total: ir.Value, prime: ir.Value) -> ir.Value:
    """Reduce by Barrett's method, whose quotient is at most one short."""
    total, primes = builder.and_(total, LOW_HALF), builder.and_(_repeated(builder, prime), LOW_HALF)
    reciprocal = builder.and_(_repeated(builder, builder.udiv(prime.type(2**32), prime)), LOW_HALF)
    quotient = builder.lshr(builder.mul(total, reciprocal), WIDE(32))
    return _once_less(builder, builder.sub(total, builder.mul(quotient, primes)), primes)


def _once_less(builder: ir.IRBuilder, total: ir.Value, primes: ir.Value) -> ir.Value:
    """Reduce numbers that are below twice the prime."""
    nearly = builder.trunc(total, NARROW)
    less = builder.sub(nearly, builder.trunc(primes, NARROW))
    return builder.select(builder.icmp_unsigned("<", less, nearly), less, nearly)
