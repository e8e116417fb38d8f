"""CARD, FILE, PLOT, DUMB and SHOW, against gfortran's own records and formats."""

import io
import struct
import sys
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdacorrel as mc
from mdacorrel import charmmio
from mdacorrel.charmmio import Column

from .cases import DATE, SAMPLES, TITLE, facts, twelve_columns

DATE_LINE = "*  DATE:     6/ 6/ 8     17:23:56      CREATED BY USER: mdacorrel"
CARD = (SAMPLES / "fortran.card").read_text()
FILE = (SAMPLES / "fortran.file").read_bytes()


def rounded(columns):
    return [replace(column, values=[float(f"{x:.6f}") for x in column.values]) for column in columns]


def records(data):
    found = []
    while data:
        (length,) = struct.unpack("<i", data[:4])
        found.append(data[4 : 4 + length])
        data = data[8 + length :]
    return found


def framed(parts, code="<i"):
    return b"".join(struct.pack(code, len(part)) + part + struct.pack(code, len(part)) for part in parts)


@pytest.mark.skipif(sys.byteorder != "little", reason="the samples were written on a little-endian machine")
def test_fortran_reads_what_we_write_and_writes_the_same_bytes():
    columns = twelve_columns()
    assert charmmio.format_file(columns, TITLE, date=DATE) == (SAMPLES / "ours.file").read_bytes() == FILE
    assert charmmio.format_plot(columns[0], TITLE) == (SAMPLES / "ours.plot").read_bytes()
    listing = (SAMPLES / "listing.txt").read_text().splitlines()
    assert listing[:4] == [*TITLE, DATE_LINE, TITLE[0]]
    assert [[*words[:2], *map(float, words[2:])] for words in map(str.split, listing[4:-1])] == facts(columns)
    assert list(map(float, listing[-1].split())) == pytest.approx([0.02, 0.04, 0.06, *columns[0].values])


@pytest.mark.parametrize("name", ["fortran.file", "big-wide.file"])
def test_file_of_either_byte_order_and_integer_width(name):
    columns, title = charmmio.read_file(SAMPLES / name)
    assert facts(columns) == facts(twelve_columns())
    assert title == (*TITLE, DATE_LINE)


@pytest.mark.parametrize("marker", ["<i", "<q"])
def test_file_with_short_names_and_wide_record_lengths(marker):
    parts = records(FILE)
    for at in (2, 5):
        parts[at] = b"".join(parts[at][start : start + 4] for start in range(0, 96, 8))
    assert facts(charmmio.read_file(io.BytesIO(framed(parts, marker))).columns) == facts(twelve_columns())


def test_card_is_fortrans_to_the_column():
    ours = charmmio.format_card(twelve_columns(), TITLE, date=DATE)
    assert ours.splitlines() == [line.rstrip() for line in CARD.splitlines()]
    assert "-1000.142857-2000.142857" in ours


@pytest.mark.parametrize(
    "stream",
    [
        io.StringIO(CARD),
        io.BytesIO(CARD.encode()),
        io.BytesIO(b"\xef\xbb\xbf" + CARD.replace("\n", "\r\n").encode()),
    ],
)
def test_card_from_fortran(stream):
    columns, title = charmmio.read_card(stream)
    assert facts(columns) == facts(rounded(twelve_columns()))
    assert title == (*TITLE, DATE_LINE)


def test_show():
    columns = [Column("A", [1, 2, 6], kind="DIST", skip=100, delta=0.001, offset=0.1), Column("NONE", [])]
    assert charmmio.format_show(columns).splitlines() == [
        " NSER:   2",
        " NAMES:      A           NONE",
        " TOTALS:            3           0",
        " AVERAGE:    3.000000    0.000000",
        " FLUCT:      2.160247    0.000000",
        " VECCOD:            1           1",
        " CLASS:      DIST        ZERO",
        " VELCOD:            0           0",
        " SKIP:            100           1",
        " DELTA:      0.001000    0.000000",
        " OFFST:      0.100000    0.000000",
        " GECOD:             1           1",
        " VALUE:      0.000000    0.000000",
    ]


def test_long_names_take_the_extended_format():
    columns = [Column("BACKBONE", [1.0]), Column("B", [2.0])]
    assert " NAMES:     BACKBONE        B\n" in charmmio.format_card(columns)
    assert " NAMES:     BACK        B\n" in charmmio.format_card(columns, extended=False)


def test_title_is_dated_once_and_fits_its_cards():
    title = ["Å, no asterisk\n", "*", "* " + "x" * 100, DATE_LINE.replace("17:", "11:")]
    text = charmmio.format_card([Column("A", [1])], title, date=DATE)
    assert text.splitlines()[:4] == ["* A, no asterisk", "* " + "x" * 78, DATE_LINE, "*"]
    assert (
        len(charmmio.read_file(io.BytesIO(charmmio.format_file([Column("A", [1])], ["a"] * 50))).title) == 32
    )


def test_index_never_overflows_but_is_read_if_it_has():
    lines = charmmio.format_card([Column("A", np.arange(100001) / 8)]).splitlines()
    assert lines[-3:] == ["99999   12499.750000", "100000  12499.875000", "100001  12500.000000"]
    lines[-2:] = ["*****   " + line[8:] for line in lines[-2:]]
    assert charmmio.read_card(io.StringIO("\n".join(lines))).columns[0].values[-1] == 12500


@pytest.mark.parametrize("value", [123456.789, -46888.515625, -1e9, 3e12, -1.23456789e200, np.inf, np.nan])
def test_wide_numbers_keep_their_columns(value):
    columns = [Column("A", [1.0]), Column("B", [value], value=value), Column("C", [-1000.5])]
    card, dumb = charmmio.format_card(columns), charmmio.format_dumb(columns)
    assert len(card.splitlines()[-1]) == 44 and len(dumb) == 46
    expected = pytest.approx([1, value, -1000.5], rel=5e-4 if abs(value) > 1e10 else 1e-9, nan_ok=True)
    assert [column.values[0] for column in charmmio.read_card(io.StringIO(card)).columns] == expected
    assert charmmio.read_dumb(io.StringIO(dumb))[0] == expected


def test_several_things_in_one_open_file(tmp_path):
    first, second = twelve_columns()[:1], twelve_columns()[1:4]
    (tmp_path / "text").write_text(charmmio.format_card(first) + charmmio.format_card(second) + "1 2\n3 x\n")
    for mode in ("r", "rb"):
        with open(tmp_path / "text", mode) as stream:
            assert [len(charmmio.read_card(stream).columns) for _ in range(2)] == [1, 3]
            with pytest.raises(ValueError, match="text, line 35: 'x' is not a number"):
                charmmio.read_dumb(stream)
    stream = io.BytesIO(charmmio.format_file(first) + charmmio.format_file(second))
    assert [len(charmmio.read_file(stream).columns) for _ in range(2)] == [1, 3]
    with pytest.raises(ValueError, match="ends here"):
        charmmio.read_file(stream)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NSER:  12", "NSER:999999999", "line .*: .*(ends|expected)"),
        ("NSER:  12", "NSER:   0", "line 5: there are 0"),
        (" NSER:", " NATOM", "line 5: expected NSER"),
        (" TOTALS:           3", " TOTALS: 99999999999", "line 34: the file ends where point 5"),
        (" TOTALS:           3", " TOTALS:          -3", "line 8: a length is negative"),
        ("  -60.123456", "************", "line 26: .*asterisks"),
        ("  -60.123456", "         -60", "line 26: '-60' is no decimal"),
        ("  -60.123456", " -60.123456", "line 26: expected"),
        ("    2     179", "    3     179", "line 28: this is point 3"),
    ],
)
def test_damaged_card(old, new, message):
    assert old in CARD
    with pytest.raises(ValueError, match=message):
        charmmio.read_card(io.StringIO(CARD.replace(old, new)))


def test_every_cut_is_an_error():
    for size in range(len(FILE)):
        with pytest.raises(ValueError, match=r"record \d+"):
            charmmio.read_file(io.BytesIO(FILE[:size]))
    for size in range(0, len(CARD) - 1, 3):
        with pytest.raises(ValueError, match=r"line \d+"):
            charmmio.read_card(io.StringIO(CARD[:size]))


@pytest.mark.parametrize("record", [1, 3])
def test_huge_counts_take_no_memory(record):
    parts = records(FILE)
    parts[record] = struct.pack("<i", 2**31 - 1) + parts[record][4:]
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="2147483647 items"):
            charmmio.read_file(io.BytesIO(framed(parts)))
        with pytest.raises(ValueError, match=r"record 2: .* 2147483647 bytes"):
            charmmio.read_file(io.BytesIO(framed(parts[:1]) + struct.pack("<i", 2**31 - 1)))
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_foreign_files():
    for path in (SAMPLES / "ours.plot", SAMPLES / "modes.bin", SAMPLES / "fortran.card"):
        with pytest.raises(ValueError, match=r"record \d"):
            charmmio.read_file(path)
    for path in (SAMPLES / "modes.card", SAMPLES / "fortran.file"):
        with pytest.raises(ValueError, match=r"line \d"):
            charmmio.read_card(path)


words = st.text("ABZ019", min_size=1, max_size=8)
sixths = st.integers(-(10**9), 10**9).map(lambda n: n / 10**6)
codes = st.integers(-99, 10**9)
any_columns = st.lists(
    st.builds(
        Column, words, st.lists(sixths, max_size=4), vector_code=codes, kind=words, velocity_code=codes,
        skip=codes, delta=sixths, offset=sixths, secondary_code=codes, value=sixths,
    ),
    min_size=1,
    max_size=22,
)  # fmt: skip


@given(any_columns, st.sampled_from([None, True]))
def test_round_trips(columns, extended):
    card = charmmio.format_card(columns, extended=extended)
    assert facts(charmmio.read_card(io.StringIO(card)).columns) == facts(columns)
    assert facts(charmmio.read_file(io.BytesIO(charmmio.format_file(columns))).columns) == facts(columns)


READERS = {
    "fortran.card": charmmio.read_card,
    "fortran.file": charmmio.read_file,
    "big-wide.file": charmmio.read_file,
    "modes.bin": charmmio.read_modes,
    "modes.card": charmmio.read_modes,
}


@settings(max_examples=300)
@given(st.sampled_from(list(READERS)), st.integers(0, 10**6), st.integers(0, 3), st.binary(max_size=3))
def test_mutated_files_are_read_or_refused_with_a_place(name, at, removed, added):
    data = (SAMPLES / name).read_bytes()
    at %= len(data)
    try:
        READERS[name](io.BytesIO(data[:at] + added + data[at + removed :]))
    except ValueError as error:
        assert ", line " in str(error) or ", record " in str(error)


def table_of(n_columns, n_points=5):
    table = np.random.default_rng(n_columns).normal(size=(n_points, n_columns)).round(6)
    return table, [Column("A", values, skip=10, delta=0.01, offset=0.1) for values in table.T]


def test_dumb_layout():
    columns = [Column("A", [k, -k], skip=100, delta=0.001, offset=0.1) for k in range(1, 10)]
    lines = charmmio.format_dumb(columns, time=True).splitlines()
    assert lines[0].startswith("       0.100000       1.000000       2.000000")
    assert [len(line) for line in lines] == [120, 30, 120, 30]
    assert lines[3] == "      -8.000000      -9.000000"
    assert [len(line) for line in charmmio.format_dumb(columns, long=True).splitlines()] == [135, 135]


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("n_columns", [1, 7, 8, 9, 15, 16, 23, 30])
def test_dumb_round_trip(n_columns, long):
    table, columns = table_of(n_columns)
    timed = charmmio.format_dumb(columns, time=True, long=long)
    np.testing.assert_array_equal(charmmio.read_dumb(io.StringIO(timed))[:, 1:], table)
    np.testing.assert_array_equal(charmmio.read_dumb(io.StringIO(timed), 1, column=2), table[:, :1])
    bare = charmmio.format_dumb(columns, long=long)
    np.testing.assert_array_equal(charmmio.read_dumb(io.StringIO(bare), n_columns), table)


def test_dumb_that_may_be_wrapped_says_so():
    with pytest.warns(mc.CorrelWarning, match="could be part of a wrapped one"):
        charmmio.read_dumb(io.StringIO(charmmio.format_dumb(table_of(16)[1])))


def test_dumb_free_field():
    text = "! step value\nfirst 1.5D0 2 more\n\nsecond\t-2.5-100 3 ! remark\n"
    assert charmmio.read_dumb(io.StringIO(text), 2, column=2).tolist() == [[1.5, 2], [-2.5e-100, 3]]
    touching = "12345678.000000-1234567.000000\n"
    assert charmmio.read_dumb(io.StringIO(touching)).tolist() == [[12345678, -1234567]]
    for text, message in [
        ("1 2\n3\n4 5\n", "line 2: this point has 1"),
        ("1\n*****\n", "line 2: .*too wide"),
        ("", "ends"),
    ]:
        with pytest.raises(ValueError, match=message):
            charmmio.read_dumb(io.StringIO(text))


@pytest.mark.parametrize("n_columns", [2, 7, 11, 15])
def test_cut_dumb_never_gives_a_wrong_number(n_columns):
    table, columns = table_of(n_columns)
    text = charmmio.format_dumb(columns, time=True)
    for size in range(len(text) * 4 // 5 + 1, len(text) - 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            read = charmmio.read_dumb(io.StringIO(text[:size]))
        np.testing.assert_array_equal(read[:, 1:], table[:4])
        assert caught or not text[len(text) * 4 // 5 : size].strip()


def test_series_to_columns_and_back():
    values = np.arange(24.0).reshape(4, 2, 3)
    series = mc.TimeSeries(values, dt=0.5, t0=2, name="velocity", members=["ALA 2:N", "ALA 3:N"])
    columns = charmmio.to_columns(series)
    assert [(c.name, c.vector_code) for c in columns[2:4]] == [("ALA2N", 0), ("ALA3N", 3)]
    assert charmmio.to_columns(series.rename(members=["a", "A"]))[3].name == "VELOCIT2"
    back = charmmio.from_columns(columns)
    assert (back.dt, back.t0, back.members) == (0.5, 2, ("ALA2N", "ALA3N"))
    np.testing.assert_array_equal(back.values, values)
    assert charmmio.from_columns(columns[1:]).shape == (4, 5)
    (column,) = charmmio.to_columns(mc.correlate(series + 1, legendre=2))
    assert (column.name, column.kind, column.secondary_code) == ("CORR", "CORR", 2)


def test_columns_that_make_no_series():
    columns = twelve_columns()
    with pytest.raises(ValueError, match="PHI and VEL do not make one series"):
        charmmio.from_columns(columns[:2])
    with pytest.raises(ValueError, match="NONE has 0 frames"):
        charmmio.from_columns(columns[4:5])
    with pytest.warns(mc.CorrelWarning, match="no time step"):
        assert charmmio.from_columns([Column("A", [1, 2])]).dt == 1
    with pytest.raises(ValueError, match=r"evenly spaced.*first gap"):
        charmmio.to_columns(mc.TimeSeries([1, 2, 3, 4], times=[0, 1, 2, 5]))
