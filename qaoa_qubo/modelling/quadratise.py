"""Polynomials of bits reduced to degree 2, by Rosenberg's substitution."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable

from qaoa_qubo.algebra.quadratic import Quadratic, linear, products, total
from qaoa_qubo.modelling.formulation import Decoder
from qaoa_qubo.modelling.integer_program import Monomial
from qaoa_qubo.support.limits import check_size

MAX_MONOMIALS = 100_000

Polynomial = dict[frozenset[int], float]


def in_bits(monomials: Iterable[Monomial], decoder: Decoder) -> Polynomial:
    """Monomials of the problem's variables, multiplied out in the bits that encode them."""
    matrix = decoder.matrix
    polynomial: Polynomial = defaultdict(float)
    count = 0
    for factors, coefficient in monomials:
        sums = []
        for variable in factors:
            span = slice(matrix.indptr[variable], matrix.indptr[variable + 1])
            parts = [((int(bit),), weight) for bit, weight in zip(matrix.indices[span], matrix.data[span], strict=True)]
            sums.append([*parts, ((), decoder.shift[variable])] if decoder.shift[variable] else parts)
        count += math.prod(map(len, sums))
        check_size(count, MAX_MONOMIALS, "terms of degree 3 and 4")
        for choice in itertools.product(*sums):
            bits = frozenset(bit for part, _ in choice for bit in part)
            polynomial[bits] += coefficient * math.prod(weight for _, weight in choice)
    return {bits: value for bits, value in polynomial.items() if value}


def quadratise(polynomial: Polynomial, next_bit: int) -> tuple[Quadratic, list[tuple[int, int, int]]]:
    """The polynomial as a quadratic, and the substitutions (a, b, z) with z = ab, most frequent pair first."""
    monomials = [(set(bits), value) for bits, value in polynomial.items()]
    substitutions = []
    while long := [bits for bits, _ in monomials if len(bits) > 2]:
        counts = Counter(pair for bits in long for pair in itertools.combinations(sorted(bits), 2))
        a, b = max(sorted(counts), key=counts.__getitem__)
        for bits in long:
            if a in bits and b in bits:
                bits ^= {a, b, next_bit}
        substitutions.append((a, b, next_bit))
        next_bit += 1
    return total(_monomial(sorted(bits), value) for bits, value in monomials), substitutions


def product_penalty(a: int, b: int, z: int) -> Quadratic:
    """ab − 2az − 2bz + 3z: zero where z = ab, and at least 1 elsewhere."""
    return products([a, a, b], [b, z, z], [1, -2, -2]) + linear([z], [3])


def _monomial(bits: list[int], value: float) -> Quadratic:
    if len(bits) == 2:
        return products(bits[0], bits[1], value)
    return linear(bits, value) if bits else Quadratic(value)
