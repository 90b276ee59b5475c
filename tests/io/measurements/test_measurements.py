"""Measurement files as people save them."""

import re
import warnings
from contextlib import suppress

import numpy as np
import pytest

from gpucat import io, parse_white
from gpucat.colorimetry.spectra import illuminant, weights
from gpucat.correction.tables import WhiteTable
from gpucat.io.measurements import colors
from tests.io.test_bad_input import mutations
from tests.oracles import colour
from tests.pictures import gap, noise

NM, VALUES, NAMES = np.arange(400, 701, 50), noise((2, 7), np.float64).round(4), ("Grün", "b")
COLUMNS = "wavelength,Grün,b\n" + "".join(f"{nm},{a},{b}\n" for nm, a, b in zip(NM, *VALUES, strict=True))
ROWS = f"name,{','.join(map(str, NM))}\n" + "".join(
    f"{name},{','.join(map(str, row))}\n" for name, row in zip(NAMES, VALUES, strict=True)
)
CGATS = (
    'CGATS.17\nORIGINATOR "a, b"\nBEGIN_DATA_FORMAT\nSAMPLE_ID SAMPLE_NAME '
    + " ".join(f"SPECTRAL_NM{nm}" for nm in NM)
    + "\nEND_DATA_FORMAT\nNUMBER_OF_SETS 2\nBEGIN_DATA # two\n"
    + "".join(f'{n} "{NAMES[n]}" {" ".join(f"{100 * v:.2f}" for v in VALUES[n])}\n' for n in range(2))
    + "END_DATA\n"
)
DAT = " 94.81 100.00 107.33 111.15 100.00 35.20\n 2\n 10.5 20.5 12.2 13.0 19.25 4.6\n 7.1 11.4 13.2 6.5 9.2 4.4\n"
SAVED = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": lambda text: re.sub(r"(\d)\.(\d+)", r'"\1,\2"', text).encode(),
    "sep line": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "title and empty rows": lambda text: (
        "Measured 3 May 2024, lab 2\n\n,,\n" + text.replace("\n", "\n\n") + ",,\nEnd\n"
    ).encode(),
    "padded": lambda text: text.replace(",", " , ").replace("\n", " ,,\n").encode(),
    "scientific": lambda text: re.sub(r"[\d.]+", lambda m: f"{float(m[0]):.18e}", text).encode(),
    "spaces": lambda text: text.replace(",", "   ").encode(),
    "per cent": lambda text: re.sub(r"0\.\d+", lambda m: f"{100 * float(m[0]):.2f}", text).encode(),
    "per cent signs": lambda text: re.sub(r"0\.\d+", lambda m: f"{100 * float(m[0]):.2f}%", text).encode(),
    "full-width digits": lambda text: text.translate({ord("0") + n: 0xFF10 + n for n in range(10)}).encode(),
    "units": lambda text: re.sub(r"\b([4-7]\d0)\b(?<!\.\d{3})", r"\1nm", text).encode(),
}


def written(tmp_path, content, name="a.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def assert_clean(spectra):
    assert (spectra.names, spectra.wavelengths.tolist()) == (NAMES, NM.tolist())
    assert gap(spectra.values, VALUES) < 1e-12


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("table", [COLUMNS, ROWS], ids=["columns", "rows"])
def test_variants_give_the_clean_result(tmp_path, table, saved):
    assert_clean(io.read_spectra(written(tmp_path, SAVED[saved](table))))


def test_falling_wavelengths_and_cgats(tmp_path):
    head, *lines = COLUMNS.splitlines()
    assert_clean(io.read_spectra(written(tmp_path, "\n".join([head, *reversed(lines)]))))
    assert_clean(io.read_spectra(written(tmp_path, CGATS)))


def test_wavelengths_in_the_last_column(tmp_path):
    moved = re.sub(r"(?m)^(\w+),(.*)", r"\2,\1", COLUMNS)
    assert_clean(io.read_spectra(written(tmp_path, moved)))


def test_a_spreadsheets_totals_are_no_samples(tmp_path):
    assert_clean(io.read_spectra(written(tmp_path, ROWS + "Average" + ",0.5" * 7 + "\nTotal:" + ",1" * 7)))
    names, xyz = colors.read_spectra_or_xyz(written(tmp_path, "name,X,Y,Z\nmax,.1,.2,.3\nb,.9,1,1\nSum,1,1.2,1.3\n"))
    assert (names, xyz.tolist()) == (["max", "b"], [[0.1, 0.2, 0.3], [0.9, 1, 1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no row or column holds wavelengths"),
        (COLUMNS.replace(f"{VALUES[0, 2]}", "n/a"), "line 4, column 2: 'n/a' is not a number"),
        (COLUMNS.replace(f",{VALUES[1, 6]}", ""), "line 8, column 3: a value is missing"),
        (COLUMNS.replace("500,", "450,"), "line 4: the wavelength 450 nm stands twice"),
        (COLUMNS.replace("500,", "5OO,"), "line 4: '5OO' is not a wavelength"),
        (COLUMNS.replace("400,", "4OO,"), "line 2: '4OO' is not a wavelength"),
        (COLUMNS.replace("700,", "70O,"), "line 8: '70O' is not a wavelength"),
        (ROWS.replace(",400,", ",,"), "line 1, column 2: '' is not a wavelength"),
        (ROWS.replace(",500,", ",?,"), "line 1, column 4: '.' is not a wavelength"),
        (ROWS.replace(",700", ",70O"), "line 1, column 8: '70O' is not a wavelength"),
        (COLUMNS.replace(".", ","), "line 2: it has more cells than the header"),
        (COLUMNS.replace(",", ";").replace(".", ",", 1), "decimal points and commas are mixed"),
        ("400\t1,234\n500\t2,345\n700\t3,456\n", "line 1: 1,234 may have a decimal comma or a thousands comma"),
        ("400,1\n500,3\n700,2\n", "largest value, 3, is no reflectance"),
        (CGATS.removesuffix("END_DATA\n"), "END_DATA is missing"),
        (CGATS.replace("SETS 2", "SETS 3"), "NUMBER_OF_SETS is 3"),
        (CGATS.replace('"Grün"', "dark green"), "line 8: the row does not have the 9 fields"),
        (b"PK\3\4", "save it as CSV"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_name_the_file_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"a\.csv: .*{message}"):
        io.read_spectra(written(tmp_path, content))


@pytest.mark.parametrize("table", [COLUMNS, ROWS], ids=["columns", "rows"])
@pytest.mark.parametrize("band", [400, 700])
def test_an_end_band_headed_by_a_word_gives_a_warning(tmp_path, table, band):
    path = written(tmp_path, re.sub(rf"(?<![.\d]){band}\b", "oops", table))
    with pytest.warns(UserWarning, match=r"a\.csv") as caught:
        assert io.read_spectra(path).wavelengths.tolist() == [nm for nm in NM if nm != band]
    assert re.search(r"line \d.*'oops' is not a wavelength", str(caught[0].message))


@pytest.mark.parametrize(
    "table",
    [
        "id,400,550,700,hue\n1,1.5,20,30,185\n2,2.5,40,50,190\n",
        "nm,1,2\n400,1.5,2.5\n550,20,40\n700,30,50\nMean,27,41\n",
    ],
)
def test_other_numbers_beside_the_bands_give_no_warning(tmp_path, table):
    assert gap(io.read_spectra(written(tmp_path, table)).values, [[0.015, 0.2, 0.3], [0.025, 0.4, 0.5]]) < 1e-12


def test_a_short_range_gives_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="covers only 450 to 550"):
        io.read_spectra(written(tmp_path, "450,.1\n500,.2\n550,.3\n"))


@pytest.mark.parametrize("observer", [2, 10])
def test_a_spectrum_file_is_a_white(tmp_path, observer):
    lamp = colour.SDS_ILLUMINANTS["FL11"]
    path = written(
        tmp_path, "".join(f"{nm}\t{value}\n" for nm, value in zip(lamp.wavelengths, lamp.values, strict=True))
    )
    name = "CIE 1931 2 Degree Standard Observer" if observer == 2 else "CIE 1964 10 Degree Standard Observer"
    assert gap(parse_white(str(path), observer=observer).xy, colour.CCS_ILLUMINANTS[name]["FL11"]) < 2e-4


def test_corresponding_colors_in_three_layouts(tmp_path):
    table = "name,X_ref,Y_ref,Z_ref,X_test,Y_test,Z_test\n" + "".join(
        f"p,{','.join(line.split())}\n" for line in DAT.splitlines()[2:]
    )
    path = written(tmp_path, table, "set.csv")
    with pytest.raises(ValueError, match=r"set\.csv: it does not say what its whites are"):
        io.read_correspondences(path)
    given = io.read_correspondences(path, (111.15, 100, 35.2), (94.81, 100, 107.33))
    index = written(
        tmp_path,
        "file,Xw_test,Yw_test,Zw_test,Xw_ref,Yw_ref,Zw_ref\nset.csv,111.15,100,35.2,94.81,100,107.33\n",
        "index.csv",
    )
    for (found,) in (given, *map(io.read_correspondences, (path, index, written(tmp_path, DAT, "a.dat")))):
        assert gap([found.source[0], found.target[0]], [(0.13, 0.1925, 0.046), (0.105, 0.205, 0.122)]) < 1e-12
        assert gap(found.source_white, (1.1115, 1, 0.352)) < 1e-12
    with pytest.raises(ValueError, match="line 2 announces 3 pairs, but 2 follow"):
        io.read_correspondences(written(tmp_path, DAT.replace("\n 2\n", "\n 3\n")))


@pytest.mark.parametrize(
    ("content", "read"),
    [
        (COLUMNS, io.read_spectra),
        (ROWS, io.read_spectra),
        (CGATS, io.read_spectra),
        (DAT, io.read_correspondences),
        ("file,white\na.jpg,A\nb.jpg,xy:.4,.4\n", WhiteTable),
    ],
    ids=["columns", "rows", "CGATS", "dat", "whites"],
)
def test_fuzzed_files_are_read_or_refused(tmp_path, content, read):
    rng, accepted = np.random.default_rng(0), 0
    typos = [
        "".join(c if rng.random() > 0.01 else rng.choice(list('\n,;"0 .e-')) for c in content).encode()
        for _ in range(300)
    ]
    for data in [*mutations(content.encode(), 200), *typos]:
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            read(written(tmp_path, data))
            accepted += 1
    assert 0 < accepted < 500


@pytest.mark.parametrize(
    ("name", "xy"), [("RANDOM_001_02._3262K.csv", (0.4159, 0.3889)), ("ESPD2021_0104_231446.xls", (0.339663, 0.345975))]
)
def test_meters_agree_with_their_own_readings(corpus, name, xy):
    assert gap(parse_white(corpus / "data/as_saved" / name).xy, xy) < 2e-4


def test_real_cgats_files(corpus):
    folder = corpus / "data/as_saved"
    chart = io.read_spectra(folder / "i400_M2.txt")
    xyz = chart.values @ weights(illuminant("D50"), 2, chart.wavelengths)
    assert gap(xyz, colors.read_columns(folder / "i400_M2.txt", colors.XYZ, "")[1]) < 3e-3
    assert io.read_spectra(folder / "X-Rite_Digital_Colour_Checker.txt").values.shape == (10, 36)
    assert np.ptp(np.diff(io.read_spectra(folder / "Gepe-G-2001-LED.sp", "light").wavelengths)) < 1e-9
    assert colors.read_spectra_or_xyz(folder / "A70.ti3")[1][0].tolist() == pytest.approx([0.953238, 1, 1.09362])
    with pytest.raises(ValueError, match="holds no spectra"):
        io.read_spectra(folder / "A70.ti3")
