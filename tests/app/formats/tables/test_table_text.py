"""Encodings, separators, numbers and bad rows."""

import csv
import gzip
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InvalidError, MalformedError
from app.formats.tables import table as table_module
from tests.support.tables import opened, pairs, read, refusal, rejections

CLEAN = "asset,time,value\nSüd 1,0,0.5\nSüd 1,250,1234.5\nB,0,-2\nB,250,3.25\n"
READINGS = {"Süd 1": [(0, 0.5), (250, 1234.5)], "B": [(0, -2), (250, 3.25)]}
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    "),
    "spaces": CLEAN.replace("Süd 1", '"Süd 1"').replace(",", " "),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "decimal commas": EUROPEAN,
    "grouped by points": EUROPEAN.replace("1234", "1.234"),
    "grouped by commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "grouped by spaces": EUROPEAN.replace("1234", "1\xa0234"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "titles": "Wear report, March\n\nSerial,123,\nOperator,Smith,\n" + CLEAN,
    "units in headers": "ASSET, Time (h), Wear [mm]\n" + BODY,
    "a row of units": f"{HEADER}\n,h,mm\n{BODY}",
    "no header": BODY,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "index": f",{HEADER}\n" + "".join(f"{at},{line}\n" for at, line in enumerate(BODY.splitlines())),
    "comments": "# made by a rig\n" + CLEAN.replace("B,0", "# restarted\nB,0"),
    "files joined": CLEAN.replace("B,0", f"{HEADER}\nB,0"),
    "notes": f"{HEADER},note\n" + BODY.replace("0.5\n", '0.5,"worn, and\n""loud"""\n'),
    "odd spaces and signs": CLEAN.replace("Süd 1,0", "Süd\xa01 ,0").replace("-2", "2-"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(content):
    assert read(content) == READINGS


@pytest.mark.parametrize(
    ("encoding", "headers"),
    [
        ("gbk", "循环次数,放电容量"),
        ("cp1251", "Время работы,Износ подшипника"),
        ("cp932", "時間,ベアリングの振動"),
        ("gbk", "t,厚度"),
        ("gbk", "时间,值"),
        ("big5", "時間,磨損"),
        ("cp949", "시간,진동"),
        ("euc_jp", "時間,摩耗"),
        ("cp1251", "t,Зазор"),
        ("cp1253", "Χρόνος,Πάχος"),
        ("cp1250", "Čas,Vibrace"),
        ("cp1250", "t,Tloušťka stěny"),
        ("cp1250", "Czas,Grubość"),
        ("cp1254", "t,Kalınlık"),  # noqa: RUF001
        ("cp1252", "Durée,Épaisseur (µm)"),
        ("cp1252", "t,Größe (°C)"),
        ("cp1252", "t,Liège Málaga Tromsø"),
        ("cp850", "Zeit,Verschleiß Süd"),
        ("mac_roman", "Zeit,Lüfter Größe"),
    ],
)
def test_a_legacy_encoding_is_guessed_and_said(encoding, headers):
    layout = opened(f"{headers}\n1,0.5\n2,0.7\n".encode(encoding)).layout
    assert ",".join(layout.headers) == headers
    assert "`encoding`" in layout.notes[0]


@pytest.mark.parametrize(
    ("content", "options", "field", "cause"),
    [
        ("", {}, None, "empty"),
        ("time,value\n", {}, None, "No readings"),
        (gzip.compress(bytes(range(256)), mtime=0), {}, None, "neither text"),
        ("time,value\n1,2\n" + "3" * 2**21, {}, None, "line is over"),
        ("time,value\n1,0,5\n2,0,7\n", {}, None, "3 cells"),
        ("asset,time,value\nÄöü,1,2\n".encode() + b"a\xff,1,2\n", {}, "encoding", "stray byte"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "encoding", "not valid utf-8"),
        (CLEAN, {"encoding": "zlib"}, "encoding", "zlib"),
        ("time;value\n1;1,234\n2;1,250\n", {}, "decimal", "1234 or 1.234"),
        ("time;value\n1;1.234\n2;1.250\n", {}, "decimal", "1.234 or 1234"),
        ("time;value\n1;1,5\n2;1.7\n", {}, "decimal", "mix"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_cannot_be_read_for_sure_is_refused(content, options, field, cause):
    error = refusal(content, **options)
    assert error.field == field
    assert cause in str(error)


def test_the_decimal_mark_is_settled_by_an_option_or_by_a_row_far_down():
    content = "time;value\n" + "".join(f"{row};1,250\n" for row in range(30_000))
    assert opened(content, decimal="point").series()["value"].values[0] == 1250
    assert opened(content + "30000;1,5\n").series()["value"].values[0] == 1.25


def test_a_lone_column_with_decimal_commas_is_not_cut_in_two():
    assert read("wear\n0,5\n0,75\n") == {"wear": [(1, 0.5), (2, 0.75)]}


def test_a_value_is_not_taken_for_the_fraction_of_a_second():
    table = opened("timestamp,wear\n2025-03-04 08:00:00,bad\n2025-03-05 08:00:00,12\n")
    assert pairs(table) == {"wear": [("2025-03-05T08:00:00Z", 12)]}


def test_bad_rows_are_rejected_by_line_and_missing_values_skipped():
    rows = ["a,1,1", "", "a,2,oops", "a,3,N/A", "a,4,", "a,,5", ",6,6", "a,7,7,7", 'a,"8,8', "a,9,inf"]
    rows += ["a,10,1_0", 'a,11,"11"', "a,12,12", "a,13,13", "Total,99,99"]
    table = opened("Title\nasset,time,value\n" + "\n".join(rows))
    causes = {5: "oops", 8: "no time", 9: "no asset", 10: "4 cells", 11: "quote", 12: "infinite", 13: "1_0"}
    found = rejections(table)
    assert sorted(found) == [*causes, 17]
    assert all(cause in found[line] for line, cause in causes.items())
    assert table.series()["a"].rows.tolist() == [3, 14, 15, 16]
    assert sum(batch.skipped for batch in table.batches()) == 2


def test_batches_are_bounded_and_a_cell_of_two_lines_may_cross_them(monkeypatch):
    monkeypatch.setattr(table_module, "BATCH_READINGS", 300)
    table = opened("time,value,note\n" + "".join(f'{row},{row / 4},"a\nb"\n' for row in range(3000)))
    assert max(len(each) for batch in table.batches() for each in batch.readings.values()) <= 600
    readings = table.series()["value"]
    assert readings.rows.tolist() == list(range(2, 6002, 2))
    assert readings.values.tolist() == [row / 4 for row in range(3000)]


@given(
    st.lists(st.floats(-1e99, 1e99), min_size=1, max_size=20),
    st.from_regex(r'p[a-z;,|" ]{0,6}x', fullmatch=True),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
)
@pytest.mark.slow
def test_what_the_csv_module_writes_is_read_back(values, name, separator, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows([("asset", "time", "value"), *((name, *row) for row in enumerate(values))])
    assert read(text.getvalue(), decimal="point") == {name: list(enumerate(values))}


PIECES = [
    *',,;\t \n\n\n"#-.',
    "1",
    "2.5",
    "time",
    "asset",
    "date",
    "a",
    "03/04/2025",
    "2025-01-01",
    "10:00",
    "é",
    *("2015", "quality", "192", "1.5 mV", "(1)", "$RT_OFF$"),
]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_is_read_or_refused_on_opening(text):
    try:
        table = opened(text)
    except (InvalidError, MalformedError):
        return
    assert list(table.batches())
