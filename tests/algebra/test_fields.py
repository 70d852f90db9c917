"""The default polynomials, against galois and MATLAB."""

from agc.algebra.fields import CONWAY, field_spec


def test_default_polynomials_are_those_of_galois():
    field_spec(2).galois()
    import galois

    field_sizes = [p**m for p in galois.primes(256) for m in range(2, 17) if p**m <= 65536]
    assert sorted(field_sizes) == sorted(CONWAY)
    for spec in map(field_spec, field_sizes):
        if spec.characteristic < 12:  # galois makes a class for every prime
            assert spec.polynomial == int(galois.conway_poly(spec.characteristic, spec.degree))
        assert field_spec(spec.order, spec.polynomial) == spec  # which checks that it is primitive
    matlab = [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003, 0x1100B]
    assert [field_spec(1 << m, matlab=True).polynomial for m in range(2, 17)] == matlab
    assert field_spec(64).galois() is galois.GF(64)
