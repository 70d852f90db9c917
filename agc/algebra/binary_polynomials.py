"""Polynomials over GF(2) as integers, in which bit i is the coefficient of x^i. This module loads no numerics."""

from __future__ import annotations

from collections.abc import Iterator


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def coefficients(polynomial: int) -> list[int]:
    """Return the coefficients from the highest degree down."""
    return [int(bit) for bit in f"{polynomial:b}"]


def from_coefficients(bits: list[int]) -> int:
    """Return the inverse of `coefficients`."""
    return int("".join(map(str, bits)), 2)


def product(left: int, right: int) -> int:
    """Return the product. It takes a step for each term of `right`, so that should be the shorter."""
    total = 0
    while right:
        lowest_term = right & -right
        total ^= left * lowest_term
        right ^= lowest_term
    return total


def remainder(dividend: int, divisor: int) -> int:
    length = divisor.bit_length()
    while (shift := dividend.bit_length() - length) >= 0:
        dividend ^= divisor << shift
    return dividend


def gcd(left: int, right: int) -> int:
    while right:
        left, right = right, remainder(left, right)
    return left


def powers_of_x(modulus: int, count: int) -> Iterator[int]:
    """Yield the remainders of 1, x, x^2, and so on, for a modulus of degree 1 or more."""
    top = 1 << degree(modulus)
    power = 1
    for _ in range(count):
        yield power
        power <<= 1
        if power & top:
            power ^= modulus
