"""Formulas in code names: how they are read, the warnings where people read them otherwise, and their limits."""

import random
import warnings

import pytest

import agc
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.formulas import equation_as_read, parse_polynomial
from agc.codes import registry
from agc.support.errors import AgcWarning

pytestmark = pytest.mark.filterwarnings("error::agc.support.errors.AgcWarning")

SINGULAR = "curve:field=16,f=y4+y+x5,m=6"
# The name, with a place for its formula; the formula as typed; as it has always been read; as it was probably meant.
MISREAD = [
    ("curve:field=16,f={},m=6", "y4+y+x5", "0x5*y+0x5*x", "y^4+y+x^5"),
    ("curve:field=13,f={},m=3", "y^2-x^3-(x+1)2", "y^2-x^3-2x-2", "y^2-x^3-(x+1)^2"),
    ("goppa:m=4,g={}", "z3+z+1", "0x2*z+1", "z^3+z+1"),
    ("goppa:m=4,g={}", "z^2+z+a3", "z^2+z+0x6", "z^2+z+a^3"),
    ("goppa:m=4,g={}", "z^2+2az+3^2", "z^2+0x4*z+0x5", "z^2+0x2*az+(0x3)^2"),
    ("goppa:m=2,field=3,g={}", "z^2+4z+1", "z^2+(a+1)z+1", "z^2+1z+1"),
    ("curve:field=25,f={},m=3", "y^2=x^3+6", "y^2=x^3+a+1", "y^2=x^3+1"),
    ("curve:field=25,f={},m=3", "y^2=x^3+5xa+1", "y^2=x^3+a^2x+1", "y^2=x^3+0*xa+1"),
    ("curve:field=32,f={},m=3", "y^2+y+x^3+0x12^2", "y^2+y+x^3+0x4", "y^2+y+x^3+(0x12)^2"),
    ("curve:field=16,f={},m=3", "y^2+y+x^3+0x2**3", "y^2+y+x^3", "y^2+y+x^3+(0x2)^3"),
    ("curve:field=16,f={},m=3", "y^2+y+x^3+0x2a^2", "y^2+y+x^3+0x8", "y^2+y+x^3+0x2*a^2"),
    ("rs:n=15,k=9,poly={}", "x^4+x^4+x^2+1", "x^5+x^2+1", "x^5+x^2+1"),
    ("rs:n=7,k=3,poly={}", "x^3+x+x+1", "x^3+x^2+1", "x^3+x+1"),
    ("bch:n=15,t=2,poly={}", "x^4+x^2+x^2+x^2+x^2+x+1+1+1+1+1+1+1", "x^5+x^3+1", "x^4+x+1"),
]


@pytest.mark.parametrize(("name", "typed", "read", "meant"), MISREAD)
def test_a_misread_formula_keeps_its_meaning_and_warns_with_what_was_meant(name, typed, read, meant):
    for _ in range(2):  # the second time, the code is in the cache
        with pytest.warns(AgcWarning) as caught:
            code = registry.code(name.format(typed))
        assert [str(each.message).rpartition("you probably mean ")[2] for each in caught] == [name.format(meant)]
    assert code.matrix("generator").tolist() == registry.code(name.format(read)).matrix("generator").tolist()
    assert registry.code(name.format(meant)).k > 0


@pytest.mark.parametrize(
    "name",
    [
        "curve:field=13,f=y^2=x^3+17,m=3",  # a prime field has no other reading
        "curve:field=25,f=y^2=x^3+4x+0x6,m=3",
        "curve:field=4,f=y^2+y+x**21+a^20x,m=3",
        "goppa:m=4,g=z^2+z+0x8",
        "rs:n=8,k=4,field=9,poly=x^2+5x+5",
        "bch:n=7,g=x^3+x+1",
    ],
)
def test_a_formula_that_has_one_reading_gives_no_warning(name):
    assert registry.code(name).k > 0  # this file makes a warning an error


def test_a_stored_name_gives_no_warning():
    assert registry.stored_code(SINGULAR).name == SINGULAR


@pytest.mark.parametrize("build", [agc.Code, agc.Curve])
def test_python_warns_at_the_line_of_the_caller(build):
    with pytest.warns(AgcWarning, match="y4 is read as y[*]4") as caught:
        build(SINGULAR)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "line",
    [
        f"params {SINGULAR} {SINGULAR}",
        f"params --json {SINGULAR}",
        "params curve:field=16,f=y4+y+x5",  # a table of codes
        f"points {SINGULAR}",
        f"encode -q -c {SINGULAR} --raw --hex",
    ],
)
def test_a_command_warns_once_in_one_line(cli, line):
    ran = cli(line, stdin="1 2 3 4 5 6 7\n")
    (warning,) = [said for said in ran.err.splitlines() if "probably" in said]
    assert warning.startswith("agc: warning: ") and "curve:field=16,f=y^4+y+x^5" in warning
    assert ran.status == 0 and "probably" not in ran.text


def test_only_the_command_that_is_given_the_name_warns(cli, tmp_path):
    name = "curve:field=256,f=y+x2,k=200"  # its canonical spelling has m=, so a second warning would differ
    (tmp_path / "data").write_bytes(b"some data")
    for line in (f"encode data -c {name}", f"protect data -c {name}", f"simulate -c {name} --errors 1 --trials 1"):
        ran = cli(line)
        assert (ran.status, ran.err.count("agc: warning:")) == (0, 1), ran.err
    for line in ("decode data.agc -o -", "verify data.agc", "verify data.agp"):
        ran = cli(line)
        assert (ran.status, ran.err.count("agc: warning:")) == (0, 0), ran.err


def test_a_name_that_is_refused_because_it_was_misread_warns_first(cli):
    warning, refusal = cli("params curve:field=16,f=y4+y+x5,m=37").err.splitlines()
    assert "f=y^4+y+x^5,m=37" in warning and "m=37 is out of range" in refusal


def test_a_command_leaves_other_warnings_to_python(cli, monkeypatch):
    monkeypatch.setattr("agc.commands.params.run", lambda options: warnings.warn("other", stacklevel=1))
    with pytest.warns(UserWarning, match="other"):
        assert cli("params").err == ""


@pytest.mark.parametrize(
    ("arguments", "as_read"),
    [
        ("curve:field=16,f=y4+y+x5,m=6", "a^8 y + a^8 x = 0"),  # 4 + 1 = 5 = a^2 + 1 = a^8
        ("curve:field=13,f=y^2-(x+1)^3-4,m=4/5", "y^2 - x^3 - 3 x^2 - 3 x - 5 = 0"),
        ("curve:field=9,f=y^2=x^3-x+3,m=4 --basis", "y^2 = x^3 - x + a"),
        ("curve:field=13,f=y^2=x^4+14,m=4,extend=1", "y^2 = x^4 + 1"),
    ],
)
def test_params_prints_the_equation_as_it_was_read(cli, arguments, as_read):
    lines = cli(f"params {arguments}").text.splitlines()
    assert [line.removeprefix("read as").strip() for line in lines if line.startswith("read as")] == [as_read]


@pytest.mark.parametrize("size", [2, 13, 16, 25, 27])
def test_an_equation_as_read_is_the_same_equation(size):
    field, rng = field_of(field_spec(size)), random.Random(size)
    for _ in range(40):
        terms = [f"{rng.choice('+-')}{rng.randrange(size)}*x^{rng.randrange(3)}y^{rng.randrange(3)}" for _ in range(5)]
        text = f"({''.join(terms[:3])})^2={''.join(terms[3:])}"
        as_read = equation_as_read(text, "xy", field).replace(" ", "")
        assert parse_polynomial("f", as_read, "xy", field) == parse_polynomial("f", text, "xy", field), text


@pytest.mark.parametrize(
    ("name", "spellings", "number"),
    [
        ("rs:n=8,k=4,field=9,poly=", ["x^2+2*x+2", "x^2-x-1", "x**2+2x-1", "-1-x+1*x^2"], 9 + 2 * 3 + 2),
        ("rs:n=15,k=9,poly=", ["x**4+x**3+1", "x^4-x^3-1"], 0b11001),
        ("bch:n=15,t=2,poly=", ["x**4+x+1"], 0b10011),
        ("bch:n=7,g=", ["x**3+x+1", "x^3-x-1"], 0b1011),
    ],
)
def test_a_polynomial_is_read_as_other_programs_write_it(name, spellings, number):
    assert {agc.code(name + spelling).name for spelling in spellings} == {agc.code(f"{name}{number}").name}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rs:n=15,k=9,shorten=0..99999999999", "use 0 to 14"),
        ("goppa:m=4,deg=2,support=99999999999", "use 0 to 15"),
        (f"rs:n=15,k={'9' * 30}", "out of range for rs; use 1 to 14"),
        (f"curve:field=13,f={'(' * 450}y-x{')' * 450},m=3", "nest at most 20"),
        ("curve:field=13,f=y-x^5000,m=3", "at most 4096"),
        ("curve:field=13,f=(x+y+1)^4000,m=3", "20000 products"),
        ("rs:n=15,k=9,poly=x4+x+1", "write it like 0x13, 19 or x^4+x+1"),
        ("rs:n=15,k=9,poly=x^99999+x+x", "not the polynomial of a field"),
    ],
    ids=lambda value: value[:40],
)
def test_a_refusal_names_the_limit(cli, name, words):
    assert cli("params", name).refused(words)
