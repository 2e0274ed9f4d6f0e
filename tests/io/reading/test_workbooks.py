import re
import zipfile

import openpyxl
import pytest
from support.files import write

import sdot
from sdot._io.reading.sites import SiteOptions, read_sites

ROWS = [["name", "x", "y", "mass"], ["Café", 0.25, 1.125, 1200], [7, 0.75, 2, 30.5]]


def workbook(tmp_path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "s.xlsx")
    return tmp_path / "s.xlsx"


def edited(path, pattern, replacement):
    """Change a workbook's XML, to make what openpyxl cannot write."""
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(re.search(pattern, text) for text in entries.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in entries.items():
            archive.writestr(name, re.sub(pattern, replacement, text))
    return path


def assert_clean(path, **options):
    problem = sdot.read_problem(path, domain={"kind": "square", "extent": [0, 2, 0, 2]}, **options)
    assert problem.targets.tolist() == [[0.25, 1.125], [0.75, 2]]
    assert problem.masses * problem.total_mass == pytest.approx([1200, 30.5], rel=1e-15)
    assert problem.names == ("Café", "7")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["Depots"], [], *([None, *row] for row in ROWS), []],
        [ROWS[0], ["Café", "0,25", 1.125, "1 200"], ROWS[2]],
    ],
)
def test_sheets_as_people_fill_them(tmp_path, rows):
    assert_clean(workbook(tmp_path, notes=[["Read me"]], sites=rows))


def test_choosing_a_sheet(tmp_path):
    other = [["x", "y"], [1, 1]]
    assert_clean(workbook(tmp_path, hidden=["old"], old=other, new=ROWS))
    path = workbook(tmp_path, old=other, new=ROWS)
    assert_clean(path, sites_layer="new")
    with pytest.raises(sdot.InputError, match=r"--sites-layer.*old, new"):
        sdot.read_problem(path)
    with pytest.raises(sdot.InputError, match="Did you mean 'new'"):
        sdot.read_problem(path, sites_layer="nwe")


def test_a_formula_gives_its_saved_result(tmp_path):
    path = workbook(tmp_path, sites=[*ROWS[:2], [], [7, 0.75, 2, "=61/2"]])
    with pytest.raises(sdot.InputError, match="sheet 'sites', row 4: 'mass' is '=61/2'"):
        sdot.read_problem(path)
    assert_clean(edited(path, r"</f><v\s*(/>|></v>)", "</f><v>30.5</v>"))


def test_a_wrong_range_loses_no_row(tmp_path):
    assert_clean(edited(workbook(tmp_path, sites=ROWS), 'ref="A1:D3"', 'ref="A1:C2"'))


def test_totals_are_left_out(tmp_path):
    with pytest.warns(UserWarning, match="row 4.*totals"):
        assert_clean(workbook(tmp_path, sites=[*ROWS, ["Total", None, None, 1230.5]]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["B", 1, 1], "row 4: 'mass' is ''"),
        (["B", True, 1, 1], "row 4: 'x' is 'True'"),
        (["B", "#REF!", 1, 1], "row 4: 'x' is '#REF!'"),
        (["B", 1, 1, "1,200"], "row 4.*--decimal"),
    ],
)
def test_bad_cells(tmp_path, row, message):
    with pytest.raises(sdot.InputError, match=message):
        read_sites(SiteOptions(workbook(tmp_path, sites=[*ROWS, row])))


def test_bad_files(tmp_path):
    path = workbook(tmp_path, sites=[["u", "v"], [1, 2]])
    with pytest.raises(sdot.InputError, match="sheet 'sites', row 1: name the coordinates"):
        sdot.read_problem(path)
    for content, message in ((path.read_bytes()[:900], "damaged"), ("x,y\n1,2\n", "not an .xlsx")):
        with pytest.raises(sdot.InputError, match=message):
            sdot.read_problem(write(path, content))
