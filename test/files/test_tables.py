"""Tables and LIBSVM files as people save them: the same numbers, or a message with the place."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgt_swarm.errors import InputError
from dgt_swarm.files import columns, tables
from dgt_swarm.files.datasets import read_dataset
from dgt_swarm.files.tables import parse_table, read_table

CLEAN = "depth,flow,state\n1.5,1200,wet\n-0.25,950,dry\n2.75,3400,wet\n"
BODY = CLEAN.partition("\n")[2]
NUMBERS = [[1.5, 1200], [-0.25, 950], [2.75, 3400]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def saved(folder, content):
    path = folder / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": "  " + CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "aligned with tabs": CLEAN.replace(",", "\t").replace("1.5\t", "1.5\t\t"),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "declared separator": "sep=;\n" + EUROPEAN,
    "title": "Survey of 3 May, north field\nExported,2024\n\n" + CLEAN,
    "title of three words": "North field survey\n" + CLEAN.replace(",", " "),
    "title padded by a spreadsheet": "Survey,,\n,,\n" + CLEAN + ",,\n",
    "long preamble": "# note\n" * 500 + CLEAN,
    "comments and blank rows": CLEAN.replace("wet\n", "wet\n\n# checked\n  \n"),
    "header as a comment": "# " + CLEAN,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "names in another case": " DEPTH ,Flow, State\n" + BODY,
    "minus sign": CLEAN.replace("-", "\u2212"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("3400", '"3,400"'),
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("3400", "3.400"),
    "thousands and decimals": CLEAN.replace(",", "\t").replace("1200", "1,200.00"),
    "thousands gaps": EUROPEAN.replace("1200", "1\u202f200,0").replace("3400", "3 400"),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "brackets for a minus": CLEAN.replace("-0.25", "(0.25)"),
    "trailing minus": CLEAN.replace("-0.25", "0.25-"),
    "wide digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "dashes for units": CLEAN.replace("state\n", "state\n-,-,-\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r").rstrip(),
    **{name: ("Zürich\n" + CLEAN).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be")},
    "cp1252": ("Zürich\n" + CLEAN).encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    table = read_table(saved(tmp_path, FORMS[form]))
    assert table.numbers("depth", "flow").tolist() == NUMBERS
    assert table.text("state") == table.text(3) == ["wet", "dry", "wet"]


@pytest.mark.parametrize("above", ["", "Survey\n", "# a note\n\n"])
def test_no_row_is_taken_for_a_header(tmp_path, above):
    table = read_table(saved(tmp_path, above + BODY))
    assert table.names is None
    assert table.numbers(1, 2).tolist() == NUMBERS


def test_unused_columns_may_hold_anything(tmp_path):
    text = 'id,when,note,a,y\nA1,2024-05-03 10:00,"two\nlines, ""so""",1,0\nA2,,,2,1\n'
    table = read_table(saved(tmp_path, text))
    assert table.numbers("a", "y").tolist() == [[1, 0], [2, 1]]
    assert table.where(1, "a").endswith("line 4, column 4 (a)")


def test_known_names_find_the_header_of_a_table_of_words(tmp_path):
    path = saved(tmp_path, "From,To\nada,bob\nbob,cy\n")
    assert read_table(path, known=["from"]).text("to") == ["bob", "cy"]
    assert len(read_table(path)) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("950", ""), r"line 3, column 2 \(flow\): is empty"),
        (CLEAN.replace("950", "n/a"), r"line 3, column 2 \(flow\): 'n/a' is not"),
        (CLEAN.replace("950", "NaN"), "line 3, column 2"),
        (CLEAN.replace("950", "9_50"), "line 3, column 2"),
        (CLEAN.replace("950", "1e99"), "line 3, column 2.*beyond the limit"),
        (CLEAN.replace("-0.25", "#N/A"), "line 3, column 1"),
        (CLEAN.replace("1.5,1200", "NA,NA"), "line 2, column 1"),
        (BODY.replace("1.5", "1.5x"), "line 1, column 1"),
        (BODY.replace("1.5,1200", "NA,NA"), "line 1, column 1"),
        (BODY.replace("1.5,", ""), "line 1: the table has 3 columns, but this row has 2"),
        (BODY.replace("1.5,", "x,1.5,"), "line 1: the table has 3 columns, but this row has 4"),
        (CLEAN.replace("-0.25", "-0,25"), "line 3: the table has 3 columns, but this row has 4"),
        (CLEAN.replace("dry", '"dry'), "line 3: a quote is not closed"),
        (CLEAN + "Total,5550,\n", "line 5: looks like a summary"),
        (EUROPEAN.replace("1200", "1.200"), "line 2, column 1.*one decimal mark"),
        ("a\ty\n1,200\t0\n950\t1\n", "line 2, column 1.*decimal or thousands"),
        ("a;y\n1.200;0\n950;1\n", "line 2, column 1.*decimal or thousands"),
        ("a;y\n1.200;0,5\n3.400;1,5\n", "line 2, column 1.*decimal or thousands"),
        ("a,b,y\n192.168.100.200,1,0\n", "line 2, column 1"),
        ('a,b,y\n"1,20,5.5",1,0\n', "line 2, column 1"),
        ('a,b,y\n"1,200.5","0,5",0\n', "line 2, column 1"),
        ("ID,a,y\n1,5,0\n2,6,1\n", "column 1 .ID. looks like a row number.*problem.columns"),
        ("day,a,y\n2024-05-03,5,0\n2024-05-04,6,1\n", "line 2, column 1.*problem.columns"),
        ("0,1,2\n4,5,0\n7,6,1\n", "line 1.*problem.header"),
        ("é\n".encode() + b"\xe9\n" + CLEAN.encode(), "line 2.*save the file as UTF-8"),
        (b"PK\x03\x04", "export it as CSV"),
        ('[{"a": 1, "y": 0}]', "JSON"),
        ("+1 1:2 2:3\n-1 1:x\n", "line 2: '1:x' is not index:number"),
        ("+1 1:2\n-1 -1:3\n", "line 2.*count from 1"),
        ("+1 1:2 1:3\n", "line 1: index 1 is given twice"),
        ("+1 1:2 999999999:3\n", "line 1.*at most 20,000"),
    ],
)
def test_doubtful_input_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_dataset(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (CLEAN, "dept", "no column 'dept'; its columns are depth, flow, state"),
        (CLEAN, 4, "has 3 columns"),
        (BODY, "depth", "has no header"),
        ("a,A,y\n1,2,3\n", "a", "columns 1 and 2 are both"),
    ],
)
def test_a_column_must_be_there_once(tmp_path, content, column, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, content)).numbers(column)


def test_a_missing_file_names_its_nearest_neighbour(tmp_path):
    saved(tmp_path, CLEAN)
    with pytest.raises(InputError, match=r"no such file.*data\.csv"):
        read_table(tmp_path / "date.csv")


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES", "MAX_COLUMNS"])
def test_limits_are_enforced(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(tables, limit, 2)
    with pytest.raises(InputError, match="limit"):
        read_table(saved(tmp_path, BODY * 400))


def test_rows_and_lines_stay_aligned_in_a_large_file(tmp_path):
    text = "n,half\n" + "".join(f"{n},{n / 2}\n" for n in range(150_000))
    table = read_table(saved(tmp_path, text))
    np.testing.assert_array_equal(table.numbers(), np.outer(np.arange(150_000), [1, 0.5]))
    np.testing.assert_array_equal(table.lines, np.arange(2, 150_002))


@pytest.mark.parametrize("block", [1, 4, 7])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, block):
    monkeypatch.setattr(columns, "_BLOCK", block)
    text = 'a,b,note\n1,2,x\n3,4,"two\nlines"\n,,\n# so\n5,6,y\n7,8,z\n'
    table = read_table(saved(tmp_path, text))
    assert table.numbers("a", "b").ravel().tolist() == list(range(1, 9))
    assert table.lines.tolist() == [2, 3, 7, 8]


def test_libsvm_matches_scikit_learn(tmp_path):
    datasets = pytest.importorskip("sklearn.datasets", reason="scikit-learn is not installed")
    inputs, labels = datasets.load_digits(return_X_y=True)
    inputs, labels, path = inputs[:50], labels[:50], str(tmp_path / "digits")
    datasets.dump_svmlight_file(inputs, labels, path, zero_based=False, comment="digits")
    found = read_dataset(path, width=64)
    np.testing.assert_array_equal(found.inputs, inputs)
    np.testing.assert_array_equal(found.table.numbers(found.label)[:, 0], labels)


def test_clock_times_are_not_libsvm(tmp_path):
    path = saved(tmp_path, "2024-05-03 10:00,1.5,0\n2024-05-03 10:05,2.5,1\n")
    assert read_dataset(path, columns=[2]).inputs.tolist() == [[1.5], [2.5]]


@seeded
@given(
    st.integers(2, 5).flatmap(
        lambda width: st.lists(
            st.lists(
                st.floats(-1e12, 1e12) | st.integers(-999, 999), min_size=width, max_size=width
            ),
            min_size=1,
            max_size=6,
        )
    ),
    st.sampled_from([",", ";", "\t", " "]),
    st.booleans(),
    st.booleans(),
)
def test_written_numbers_are_read_back_or_refused(rows, separator, header, comma):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerows([list("abcde"[: len(rows[0])])] * header)
    writer.writerows([[str(v).replace(".", "," if comma else ".") for v in row] for row in rows])
    try:
        assert parse_table(text.getvalue(), "table").numbers().tolist() == rows
    except InputError as error:
        assert "decimal or thousands" in str(error)


@seeded
@given(st.text('01.,;:\t "#\nae-', max_size=60))
def test_any_text_gives_numbers_or_a_message(tmp_path_factory, text):
    try:
        found = read_dataset(saved(tmp_path_factory.getbasetemp(), text))
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert found is None or np.isfinite(found.inputs).all()
