"""Work on plain integers: rounding, prime factors, digits, and powers by the bits of an exponent."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

Element = TypeVar("Element")


def ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def prime_factors(number: int) -> Iterator[int]:
    """Yield each distinct prime factor once, in rising order, by trial division."""
    factor = 2
    while number > 1:
        if factor * factor > number:
            factor = number  # what is left is prime
        if number % factor == 0:
            yield factor
            while number % factor == 0:
                number //= factor
        factor += 1


def is_prime_power(number: int) -> bool:
    return len(list(prime_factors(number))) == 1


def digits(number: int, base: int, count: int) -> list[int]:
    """Return the lowest `count` digits, lowest first."""
    return [number // base**place % base for place in range(count)]


def least_primitive_root(prime: int) -> int:
    """Return the least residue whose powers are all the residues but 0."""
    units = prime - 1
    # Every proper divisor of the number of units divides one of these.
    largest_divisors = [units // factor for factor in prime_factors(units)]
    return next(root for root in range(1, prime) if all(pow(root, divisor, prime) != 1 for divisor in largest_divisors))


def square_and_multiply(base: Element, exponent: int, multiply: Callable[[Element, Element], Element]) -> Element:
    """Return base^exponent under this multiplication, for an exponent of at least 1."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = multiply(result, result)
        if bit == "1":
            result = multiply(result, base)
    return result
