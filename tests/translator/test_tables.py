"""`table` and `read table`."""

import openpyxl
import pytest

from pension_alm.base.errors import InputError
from pension_alm.translator import Source, flatten_model, parse_model, read_model, translate
from tests.translator.texts import entries, listed

MODEL = """set S; set P dimen 2; param cap {S} default 9; param kind {S} symbolic;
    param flow {P}; param ret {S, 1..2};\n"""
CSV = 'Name,CAP,kind,y1,y2\ncash,0.5,safe,1,2\n"it\'s",,a b,3,4\n7,30%,8,5,6\n'


def read(folder, script, csv=CSV):
    """The instance, from the flat text alone, as a run folder or a worker has it."""
    (folder / "t.csv").write_text(csv)
    (folder / "m.mod").write_text(MODEL + script)
    translate(read_model(folder / "m.mod"))
    return translate(parse_model(Source("flat", flatten_model(folder / "m.mod"))))


def test_keys_numbers_text_and_empty_cells(tmp_path):
    instance = read(
        tmp_path,
        """load amplcsv.dll;
        table T IN "amplcsv" "t.csv": S <- [s ~ Name], cap ~ CAP, kind, # the wide part:
            {t in 1..2} <ret[s,t] ~ ("y" & t)>, flow ~ absent OUT;
        read table T; let cap['cash'] := 2 * cap['cash'];""",
    )
    assert listed(instance, "S") == ["cash", "it's", 7]
    assert entries(instance.parameter("cap")) == {"cash": 1, "it's": 9, 7: 0.3}
    assert instance.parameter("kind").values.tolist() == ["safe", "a b", 8]
    assert instance.parameter("ret").values.tolist() == [1, 2, 3, 4, 5, 6]


def test_a_table_replaces_data_where_its_command_runs(tmp_path):
    script = """data; param: S: cap := a 1 b 2; model; table t IN "amplcsv": [S], cap;
        if cap['a'] = {} then read table t; else let cap['a'] := 0;"""
    for test, expected in ((1, [1, 5]), (2, [0, 2])):
        instance = read(tmp_path, script.replace("{}", str(test)), "S;cap\nb;5,0\n")
        assert instance.parameter("cap").values.tolist() == expected


def test_sheets_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheets = {"Flows": [["a", "b", "flow"], ["x", 1, 2.5], ["x", 2, 4]], "Names": [["S"], ["x"]]}
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "b.xlsx")
    instance = read(
        tmp_path,
        """table Flows IN "amplxl" "b.xlsx": P <- [a, b], flow; read table Flows;
        table N IN "amplxl" "b.xlsx" "Names": [S] IN; read table N;""",
    )
    assert entries(instance.parameter("flow")) == {("x", 1): 2.5, ("x", 2): 4}
    assert listed(instance, "S") == ["x"]


def test_a_table_that_is_never_read_gets_a_warning(tmp_path):
    script = 'table T IN "t.csv": S <- [Name]; table Results OUT "r.csv": [S], cap;'
    (warning,) = read(tmp_path, script).warnings
    assert "no 'read table T;' follows" in warning
    assert not read(tmp_path, script + "read table T; solve; write table Results;").warnings


def test_a_cell_is_only_data(tmp_path):
    cell = "x'; model;\nlet cap['a'] := 0; #"
    script = 'table T IN "t.csv": S <- [S], kind; read table T;'
    instance = read(tmp_path, script, f'S,kind\na,"{cell}"\n')
    assert entries(instance.parameter("kind")) == {"a": cell.replace("\n", " ")}
    assert entries(instance.parameter("cap")) == {"a": 9}


@pytest.mark.parametrize(
    ("declaration", "csv", "message"),
    [
        ('"amplcsv" "gone.csv": [S], cap', "", "line 3.*no file gone.csv"),
        ('"amplcsv" "t.csv": S <- [S], cap', "S,cop\na,1\n", "lacks cap"),
        ('"amplcsv" "t.csv": S <- [S], cap', "S,cap\na,1\na,2\n", "row 3.*also in row 2"),
        ('"amplcsv" "t.csv": S <- [S], cap', "S,cap\n,1\n", "row 2.*key cannot be empty"),
        ('"amplcsv" "t.csv": S <- [S], cap', "S,cap\na,n/a\n", "line 4.*'n/a' is not a number"),
        ('"amplcsv" "t.csv": S <- [S], cop', "S,cop\na,1\n", "line 4.*Did you mean 'cap'"),
        ('"ODBC" "DSN=x": [S], cap', "", "line 3.*tables other than"),
        ('"amplxl" "t.xlsx" "2D": [S], cap', "", "option '2D'"),
        ('"amplcsv" ("t" & ".csv"): [S], cap', "", "this form of table"),
    ],
)
def test_faults(tmp_path, declaration, csv, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"table T IN {declaration};\nread table T;", csv)
