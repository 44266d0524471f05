import pytest

from pyomo_inexact.runs.parameters import Parameters
from pyomo_inexact.studies.table import read_table


def build(*, length: float = 1.0, max_area: float = 1.0, ribs: int = 1, material: str = "steel"): ...


CLEAN = "case,length,max_area,ribs\nTräger,200.5,1250,2\nb,1.125,,3\n"
GERMAN = "case;length;max_area;ribs\nTräger;200,5;1.250;2\nb;1,125;;3,0\n"
ROWS = [{"case": "Träger", "length": 200.5, "max_area": 1250, "ribs": 2}, {"case": "b", "length": 1.125, "ribs": 3}]


@pytest.fixture
def read(tmp_path):
    def read(data, **hints):
        (tmp_path / "cases.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(tmp_path / "cases.csv", Parameters(build), **hints)

    return read


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n,,,\n\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        GERMAN,
        "sep=;\n" + GERMAN.replace("1.250", "1\u00a0250"),
        "Length\n\n" + CLEAN,
        "Studie für März, Teil 2;;;\n;;;\n".encode("cp1252") + GERMAN.encode(),
        CLEAN.replace("case,length,max_area,ribs", "Case,LENGTH,Max Area,Ribs"),
        CLEAN.replace("200.5", '"200,5"').replace("1.125", '"1,125"'),
        CLEAN.replace("1250", '"1,250"'),
        CLEAN.replace("1250", "1.25E+03"),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        CLEAN.replace("ribs\n", "ribs,Notes\n").replace(",2\n", ',2,"thin, cheap"\n').replace(",3\n", ",3,\n"),
        CLEAN.replace("\nb,", "\ncase,length,max_area,ribs\nb,"),
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_result(read, data):
    assert read(data) == ROWS


def test_a_single_column_keeps_its_decimal_commas(read):
    assert read("Sweep\nlength\n1,5\n2\n") == [{"length": 1.5}, {"length": 2}]


def test_a_hint_settles_an_ambiguity(read):
    assert read(GERMAN.encode("cp1252"), encoding="cp1252") == ROWS
    assert read("length;ribs\n1.250;2", decimal="comma") == [{"length": 1250, "ribs": 2}]
    assert read("length;ribs\n1.250;2", decimal="point") == [{"length": 1.25, "ribs": 2}]
    with pytest.raises(ValueError, match="not a number with a decimal comma"):
        read("length;ribs\n1.25;2", decimal="comma")


def test_starting_values_keep_their_variables_names(read):
    assert read("Start.t[Web];material\n2,5;1,0\n") == [{"start.t[Web]": 2.5, "material": "1,0"}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("length;ribs\n1.250;2", "line 2: '1.250' is ambiguous"),
        ('length,ribs\n"1,250",2', "line 2: '1,250' is ambiguous"),
        ("length;max_area\n1,5;2.5\n1,250;3", "line 3: '1,250' is ambiguous"),
        (GERMAN.encode("cp1252"), "line 2.*'Träger', give --encoding cp1252"),
        ("length,ribs\n1,5,2", "line 2: '2' in column 3 has no heading. A decimal comma"),
        ("Title\nlenght,ribs\n1,2", "line 2.*Did you mean 'length'"),
        ("lenght\n1", "line 1.*Did you mean 'length'"),
        ("length,Length\n1,2", "Two columns"),
        ("length,ribs\n1,2.5", "whole number"),
        ("length,ribs\n#DIV/0!,2", "finite number"),
        ("length,ribs\n50%,2", "finite number"),
        (CLEAN + "Exported on Monday\n", "line 4: The header has 4 cells and this row has 1"),
        (CLEAN + "Total,201.625,1250,5\n", "line 4.*row of sums"),
        ('length,case\n1,"a\n2,b\n', "line 2: A quotation mark"),
        ("length,ribs\n", "no cases"),
        ("", "is empty"),
        (",,\n,,\n", "is empty"),
        (b"PK\x03\x04...", "Save the sheet as CSV"),
    ],
)
def test_anything_else_names_the_line_and_the_cause(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)
