"""Tables that are damaged or ambiguous are refused, with the file and the line."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skbw.io import read
from tests.io.samples import counts, millivolts, save, table

A, B = millivolts()
N = np.arange(600)
LINES = table(N / 250, A, B, top=["time,I,II"]).splitlines()


@pytest.mark.parametrize("line", [2, 3, 300, 601])
@pytest.mark.parametrize(
    "row",
    [
        "{},oops,1",
        "{},1,inf",
        "{},1",
        "{},1,2,3",
        '{},"1,2',
        "oops,1,2",
        "{},1.2.3,1",
        "{},#REF!,1",
        "{},1\0,2",
        "ERROR",
    ],
)
def test_bad_row(tmp_path, line, row):
    lines = LINES.copy()
    lines[line - 1] = row.format((line - 2) / 250)
    with pytest.raises(ValueError, match=rf"ecg\.csv: line {line}\b"):
        read(save(tmp_path, "\n".join(lines)))


@pytest.mark.parametrize("line", [2, 3, 300, 600])
def test_word_in_a_lone_column(tmp_path, line):
    cells = list(A)
    cells[line - 1] = "oops"
    with pytest.raises(ValueError, match=rf"line {line} has 'oops'"):
        read(save(tmp_path, table(cells)), fs=250)


@pytest.mark.parametrize(
    ("text", "fs", "message"),
    [
        ("", 250, "no table"),
        ("time,II\n", 250, "no table"),
        ("<html>\n<p>Error 404</p>\n</html>\n", 250, "no table"),
        ("PK\3\4\0\0", 250, "not text"),
        ("\n".join([*LINES[:200], "", *LINES[100:]]), None, "backwards in line 202"),
        ("\n".join([*LINES[:200], *LINES]), None, "line 201 has 'time'"),
        ("\n".join(LINES), 500, "250 Hz, but fs=500"),
        (table(A, top=["Sample rate: 250 Hz"]), 500, "250 Hz, but fs=500"),
        (table(A, top=["x: 300 Hz", "y: 500 Hz"]), None, "300 Hz and 500 Hz. Pass fs"),
        (table(A, top=["Filter: 0.05-150 Hz", "Notch: 50 Hz"]), None, "Pass fs"),
        (table(N, A, top=["time,II"]), None, "unit of time.*Pass fs"),
        (table(N * 4, A, top=["time (s),II"]), None, "0.25 Hz"),
        (table(np.r_[N[:300], N[:300] + 100], A, top=["index,II"]), 250, "backwards in line 302"),
        (table(N / 250, top=["time"]), None, "no column of samples"),
        (table(N, N, N, N, top=["time,II"]), 250, "line 1 has 2 titles"),
        (table(*np.c_[A, B]), 250, "one row for each sample"),
        (table(N / 250, [f"{a} mV" for a in A], top=["t,II"]), None, "line 2 has"),
        (table(N[::-1] / 250, A), 250, "backwards in line 2"),
        (table(*millivolts(100, 150).T), 250, "transpose"),
        ('{"ecg": [\n' + table(A, [""] * 600) + "]}\n", 250, "line 602"),
        (
            table([f"{t:.3f},{a:.3f}".replace(".", ",") for t, a in zip(N, A, strict=True)]),
            250,
            "both decimals and columns",
        ),
        (table(["0.1x5", *A]), 250, "line 1 has '0.1x5'"),
    ],
    ids=range(22),
)
def test_refusal(tmp_path, text, fs, message):
    with pytest.raises(ValueError, match=rf"ecg\.csv: .*{message}"):
        read(save(tmp_path, text), fs)


def test_decimal_settles_one_number_or_two(tmp_path):
    wholes, fractions = counts()[0] + 500, np.random.default_rng(0).integers(1, 10, 600)
    path = save(tmp_path, table(wholes, fractions))
    with pytest.raises(ValueError, match="decimal="):
        read(path, 250)
    assert np.allclose(read(path, 250, decimal=",").signals, [wholes + fractions / 10])
    assert np.array_equal(read(path, 250, decimal=".").signals, [wholes, fractions])


def test_guesses_are_pointed_out(tmp_path):
    path = save(tmp_path, table(N / 250, [f"{2 + a:.3f}".replace(".", ",") for a in A], sep=";"))
    with pytest.warns(UserWarning, match="thousands.*decimal=','"):
        read(path)
    assert np.allclose(read(path, decimal=",").signals, 2 + A)
    with pytest.warns(UserWarning, match="line 1 is far"):
        read(save(tmp_path, table([250, *A])), 250)


def test_decimal_settles_thousands(tmp_path):
    values = counts()[0] + 2000
    path = save(tmp_path, table(N, [f"{v:,}" for v in values], sep="\t"))
    with pytest.raises(ValueError, match="decimal="):
        read(path, 250)
    assert np.allclose(read(path, 250, decimal=",").signals, values / 1000)
    assert np.array_equal(read(path, 250, decimal=".").signals[0], values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "1" * 30_000_000, "line 1 is longer"),
        (lambda: ("1," * 200_000 + "1\n") * 20, "limit is 4096"),
        (lambda: "\n".join([*LINES * 1, "1," * 100_000]), "line 602"),
        (lambda: "words\n" * 3_000_000, "no table"),
        (lambda: "\n".join([*LINES, "1e9,1,1"]), "line 602.*gaps"),
    ],
    ids=["line", "columns", "one wide row", "heading", "gap"],
)
def test_limits_take_little_memory(tmp_path, make, message):
    read(save(tmp_path, "\n".join(LINES)))  # imports are not counted
    path = save(tmp_path, make())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 25e6
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 400), st.integers(0, 30), st.text("019.,;:-e \t\n\"'#a", max_size=6)
        ),
        max_size=4,
    ),
    st.integers(0, 400),
    st.sampled_from([None, 250]),
)
def test_damage_raises_nothing_but_value_error(tmp_path_factory, edits, length, fs):
    text = "\n".join(LINES)[:length]
    for place, cut, new in edits:
        text = text[:place] + new + text[place + cut :]
    with suppress(ValueError):
        assert read(save(tmp_path_factory.mktemp("fuzz"), text), fs).signals.size
