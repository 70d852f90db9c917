"""The family `bch` has the Bose-Chaudhuri-Hocquenghem codes over any field."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

from agc.algebra import binary_polynomials
from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.integers import digits
from agc.codes.base import Code
from agc.codes.families import cyclic
from agc.codes.families.cyclic import ROOT_KEYS, WORD_ORDER, CyclicCode, Roots
from agc.codes.names import Family, NoSize, Options, Settings, spread
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic

_EXAMPLES = ("bch:n=15,k=5", "bch:n=63,k=36", "bch:n=255,k=207", "bch:n=1023,k=923")
_LARGEST_BINARY_GENERATOR = 4096  # its degree; it is a product of short factors, and so is quick to work out


class BCH(CyclicCode):
    """`roots` are the exponents of a in the generator's roots: distance - 1 consecutive ones, and their conjugates."""

    family = "bch"

    def __init__(
        self,
        spec: FieldSpec,
        extension: FieldSpec,
        n: int,
        first_exponent: int,
        step: int,
        roots: list[int],
        distance: int,
    ) -> None:
        """The caller supplies `settings`."""
        self.field_spec = spec
        self.extension = extension
        self.n = n
        self.k = n - len(roots)
        self.first_exponent = first_exponent
        self.step = step
        self.roots = roots
        self.designed_distance = self.distance_bound = distance
        self.shortens = spec.order > 2  # bits are padded to a byte, which hides the length of a short word

    @property
    def root_exponents(self) -> list[int]:
        return self.roots

    def facts(self) -> dict[str, str]:
        return self.root_facts() | self.description.facts()

    def root_facts(self) -> dict[str, str]:
        first, offset = divmod(self.first_exponent, self.step)
        last = first + self.designed_distance - 2
        if self.step == 1:
            run = f"a^{first} to a^{last} and their conjugates"
        else:
            factor = f"a^{offset} " if offset else ""
            run = f"{factor}b^{first} to {factor}b^{last} and their conjugates, where b = a^{self.step}"
        return {"locator field": self.extension.describe(), "roots": f"{run}; {WORD_ORDER}"}

    def _generator(self) -> list[int] | None:
        if self.field_spec.order == 2:
            return self._binary_generator()
        elements = super()._generator()
        if elements is None or self.field_spec.degree == 1 or self.field_spec == self.extension:
            return elements
        symbol_of = self._symbols_by_element()
        return [symbol_of[element] for element in elements]

    def _binary_generator(self) -> list[int] | None:
        """Return the product of the minimal polynomials of the roots."""
        if len(self.roots) > _LARGEST_BINARY_GENERATOR:
            return None
        cosets = {frozenset(conjugates(root, 2, self.extension.order - 1)) for root in self.roots}
        factors = (binary_polynomials.from_coefficients(self._with_roots(list(coset))) for coset in cosets)
        return binary_polynomials.coefficients(reduce(binary_polynomials.product, factors))

    def _symbols_by_element(self) -> dict[int, int]:
        """Return the inverse of `_embedding`, without numerics."""
        spec = self.field_spec
        field = self.extension

        def value_at(polynomial: int, point: int) -> int:
            return field.evaluate(digits(polynomial, spec.characteristic, spec.degree + 1)[::-1], point)

        step = field.units // (spec.order - 1)
        units = (field.power(self.extension.primitive_element, power) for power in range(step, field.units, step))
        image_of_a = next(unit for unit in units if value_at(spec.polynomial, unit) == 0)
        return {value_at(symbol, image_of_a): symbol for symbol in range(spec.order)}

    @lazy
    def alternant(self) -> Alternant:
        return self._cyclic_tables(self._embedding())

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder()


def conjugates(exponent: int, field_size: int, order: int) -> list[int]:
    """Return the exponents of b^exponent and of its conjugates over the field of this size, where b has this order."""
    coset = [exponent % order]
    while (following := coset[-1] * field_size % order) != coset[0]:
        coset.append(following)
    return coset


class _Ladder(NamedTuple):
    """It lists the codes of one length, as the designed distance grows."""

    roots: list[int]  # exponents of b, in the order in which they join; the code of dimension k has the first n - k
    distances: dict[int, int]  # for each possible k, the largest designed distance that gives it


def _ladder(field_size: int, full_length: int, n: int, first_root: int) -> _Ladder:
    roots: dict[int, None] = {}  # a set that keeps its order
    distances = {}
    for consecutive in range(1, full_length):
        exponent = (first_root + consecutive - 1) % full_length
        if exponent not in roots:
            roots |= dict.fromkeys(conjugates(exponent, field_size, full_length))
        if len(roots) >= n:
            break
        distances[n - len(roots)] = consecutive + 1
    return _Ladder(list(roots), distances)


def _least_locator_field(field_size: int, n: int, is_cyclic: bool) -> int:
    """Return the size of the least extension with more than n elements, or for a cyclic code an element of order n."""
    if is_cyclic:
        if cyclic_size := cyclic.least_cyclic_field(field_size, n):
            return cyclic_size
        raise AgcError(
            f"n={n} divides Q - 1 for no extension GF(Q) of GF({field_size}) up to 2^16, so it has no cyclic code; "
            "use another n, or leave out cyclic=1"
        )
    size = field_size
    while size <= n:
        size *= field_size
    if size > LARGEST_FIELD:
        raise AgcError(
            f"n={n} over GF({field_size}) needs GF({size}), which is past 2^16; "
            f"use n of at most {size // field_size - 1}"
        )
    return size


def _locator_field(options: Options, field_size: int, n: int, least_size: int) -> FieldSpec:
    """Return the field of `poly`, or else the least."""
    symbols = field_spec(field_size)
    prime = symbols.characteristic
    polynomial = options.polynomial(prime)
    if polynomial is None:
        return cyclic.field_of_roots(options, least_size)
    degrees = range(symbols.degree, LARGEST_FIELD.bit_length(), symbols.degree)
    sizes = {degree: prime**degree for degree in degrees if least_size <= prime**degree <= LARGEST_FIELD}
    for size in sizes.values():
        if size <= polynomial < size * prime:
            return cyclic.field_of_roots(options, size)
    raise AgcError(
        f"poly={options.values['poly']} gives no locator field for n={n} over {symbols}; "
        f"use a polynomial of degree {_one_of(list(sizes))}"
    )


def _one_of(degrees: list[int]) -> str:
    if len(degrees) > 2 and degrees[1] == degrees[0] + 1:
        return f"{degrees[0]} to {degrees[-1]}"
    return " or ".join(map(str, degrees))


def _dimension(options: Options, n: int, distances: dict[int, int]) -> int:
    """Return k as given, or the greatest that corrects the given t."""
    radii = {k: (distance - 1) // 2 for k, distance in distances.items()}
    key = options.one_of("k", "t")
    if key is None:
        raise NoSize("bch needs k= or t=", [options.name_with(k=k) for k in spread(list(radii))])
    if key == "t":
        t = options.integer("t", 1, n)
        if t > max(radii.values()):
            raise AgcError(f"no BCH code of n={n} corrects t={t}; the most is t={max(radii.values())}")
        return max(k for k, radius in radii.items() if radius >= t)
    wanted = options.integer("k", 1, LARGEST_FIELD)
    if wanted not in radii:
        below = sorted(k for k in radii if k < wanted)[-1:]
        above = sorted(k for k in radii if k > wanted)[:1]
        nearest = " and ".join(f"k={k} (t={radii[k]})" for k in below + above)
        raise AgcError(f"no BCH code has n={n} and k={wanted}; the nearest: {nearest}")
    return wanted


def _settings(field_size: int, n: int, k: int, roots: Roots) -> Settings:
    settings: Settings = {"n": n, "k": k}
    if field_size > 2:
        settings["field"] = field_size
    is_least = roots.spec.order == _least_locator_field(field_size, n, roots.is_named_cyclic)
    return settings | roots.settings(n, needs_polynomial=not is_least)


def code_of_roots(options: Options) -> BCH:
    """Return the code of a name that has `n` and no `g`."""
    n = options.integer("n", 3, LARGEST_FIELD - 1)
    field_size = options.integer("field", 2, LARGEST_FIELD, 2)
    spec = field_spec(field_size, matlab=True)
    least_size = _least_locator_field(field_size, n, cyclic.is_named_cyclic(options))
    extension = _locator_field(options, field_size, n, least_size)
    if extension.order == field_size:
        spec = extension
    roots = cyclic.named_roots(options, extension, n)
    ladder = _ladder(field_size, cyclic.order_of_power(extension, roots.step), n, roots.first)
    if not ladder.distances:
        raise AgcError(f"n={n} leaves no room for a message with these roots; use a greater n or another fcr")
    k = _dimension(options, n, ladder.distances)
    exponents = [roots.step * root for root in ladder.roots[: n - k]]
    code = BCH(spec, extension, n, roots.step * roots.first, roots.step, exponents, ladder.distances[k])
    code.settings = _settings(field_size, n, k, roots)
    return code


def _build(options: Options) -> Code:
    options.allow(("n", "k", "t", "field", "g", *ROOT_KEYS))
    if "g" not in options:
        options.require(["n"], _EXAMPLES)
        return code_of_roots(options)
    if "n" not in options:
        raise AgcError("g= does not fix the length of a word; add n=, as in bch:n=127,g=0x4377")
    from agc.codes.families.bch_generator import code_of_generator

    return code_of_generator(options, options.integer("n", 3, LARGEST_FIELD - 1))


FAMILY = Family("BCH, binary and q-ary", "bch:n=63,k=36", _build)
