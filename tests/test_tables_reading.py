"""Tables as people save them: read rightly, or refused with their cell."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import flsms
from flsms import InputError
from flsms.io.workbook import read_parts

STOCKS = "species,year,age,catch_n\nCod,2001,1,1500.5\nCod,2001,2,0.25\nCod,2002,1,\nCod,2002,2,1.234\n"
CATCH = [[1500.5, np.nan], [0.25, 1.234]]
SURVEYS = "survey,startf,endf\nAutumn,0.7,0.8\n"
STOMACHS = "year,predator,predator_class,predator_length,sample_size,prey,prey_class,share\n"
OPTIONS = "section,name,option,value\n"


@pytest.fixture
def read(tmp_path):
    def run(reader=flsms.read_tables, **files):
        for name, text in ({"stocks": STOCKS} | files).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(tmp_path)

    return run


def european(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "text",
    [
        european(STOCKS),
        european(STOCKS).replace("1500,5", "1.500,5"),
        european(STOCKS).replace("1500,5", "1\xa0500,5").encode("cp1252"),
        european(STOCKS).replace(";", "\t").encode("utf-16"),
        "sep=;\r\n" + european(STOCKS).replace("\n", "\r\n"),
        STOCKS.replace("1500.5", '"1,500.5"'),
        STOCKS.replace("species,year,age,catch_n", "\ufeffSPECIES, Year ,Age,Catch N (thousands)"),
        "Catches; by year, 2001\n\n" + STOCKS.replace("\n", "\n,,,\n") + "Source: our logbooks\n",
        STOCKS.replace("\n", ",fine\n").replace("catch_n,fine", "catch_n,Remarks"),
        STOCKS.replace("\nCod,2002,1,", "\n# later\nspecies,year,age,catch_n\nCod,2002.0,1,NA"),
        '"","species","year","age","catch_n..thousands."\n' + "".join(f'"1",{row}\n' for row in STOCKS.split()[1:]),
    ],
)
def test_ordinary_variants_give_the_same_stock(read, text):
    model = read(stocks=text)
    np.testing.assert_array_equal(model.stocks.catch_n.sel(species="Cod"), CATCH)
    assert not model.warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("catch_n Cod", "Year,1,2+\n2001,1500.5,0.25\n2002,,1.234\n"),
        ("Stocks catch n Cod", "Catch of cod\nage;2001;2002\n1;1500,5;\n2+;0,25;1,234\n"),
        ("catch_n_Cod", '"","X1","X2"\n"2001",1500.5,0.25\n"2002",NA,1.234\n'),
        ("stocks 2", "catch_n\nspecies,year,age 1,age 2\nCod,2001,1500.5,0.25\nCod,2002,,1.234\n"),
    ],
)
def test_year_by_age_sheets(read, name, text):
    np.testing.assert_array_equal(read(stocks=None, **{name: text}).stocks.catch_n.sel(species="Cod"), CATCH)


def test_surveys_of_different_kinds_share_a_table(read):
    rows = "fleet,year,age,index,type\nAutumn,2001,1,5,\nAutumn,2001,2+,3,\nEggs,2001,,7,ssb\n"
    autumn, eggs = read(surveys=SURVEYS, survey_data=rows).indices.values()
    assert (autumn.index.values.tolist(), autumn.plus_group, autumn.startf) == ([[5], [3]], True, 0.7)
    assert (eggs.index.values.tolist(), eggs.by_age, eggs.type) == ([7], False, "ssb")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stocks": STOCKS.replace("1.234", '"1,234"')}, "stocks.csv, cell D5: catch_n is '1,234', in which the comma"),
        ({"stocks": european(STOCKS).replace("1,234", "1.234")}, "cell D5: catch_n is '1.234', in which the point"),
        ({"stocks": STOCKS.replace("0.25", '"0,25"')}, "cell D5: .* both decimal points and decimal commas"),
        ({"stocks": "year\tage\tcatch_n\n2001\t1\t7.398\n"}, "cell C2: catch_n is '7.398', in which the point"),
        ({"stocks": STOCKS.replace("0.25", "0,25")}, "cell E3: the row has more fields than the header"),
        ({"stocks": STOCKS.replace("0.25", "-")}, "cell D3: catch_n must hold numbers, not '-'"),
        ({"stocks": STOCKS.replace("0.25", "-99")}, "cell D3: catch_n .* is negative; a missing value is NaN"),
        ({"stocks": STOCKS.replace("Cod,2001,2", '"Cod,2001,2')}, "row 3: a quote is opened"),
        ({"stocks": STOCKS.replace("2001,2", ",2")}, "stocks.csv has no year in cell B3"),
        ({"stocks": STOCKS.replace("2001,2", "2001,1")}, "more than one row .* cell A2 and cell A3"),
        ({"stocks": STOCKS.replace("2002,2", "2020,2")}, "cell B5: year 2003 is missing"),
        ({"stocks": STOCKS.replace("catch_n", "catch_n [millions]")}, "cell D1: catch_n must be in thousands"),
        ({"stocks_2": "species,year,age,catch_n\nCod,2001,2,3\n"}, "2.csv, cell D2: .* 0.25 in stocks.csv, cell D3"),
        ({"stocks_2": "species,age,max_age\nCod,1,2\nCod,2,1\n"}, "cell C2: .* cannot vary by age"),
        ({"stocks_2": "year,1,2\n2001,1,2\n"}, "year-by-age table, so its name"),
        ({"surveys": SURVEYS + "Autumn,0.6,0.8\n"}, "cell B3: startf is 0.6, but 0.7 in cell B2"),
        ({"surveys": SURVEYS}, "surveys.csv, cell A2: survey Autumn: it needs an index"),
        ({"stomachs": STOMACHS + "2001,Cod,1,300,5,Cod,1,1\n"}, "cell F2: a sample needs exactly one entry"),
        ({"stomachs": STOMACHS + "2001,Cod,1,300,5,other food,,\n"}, "cell H2: share is missing"),
        ({"stomachs": STOMACHS + "2001,Kod,1,300,5,other food,,1\n"}, "cell B2: the stomachs' predator: 'Kod'"),
        ({"options": OPTIONS + ",,min_cv,1\n"}, "options.csv, cell C2: min_cv: there is no such option"),
        ({"options": OPTIONS + "stocks,Cod,recruitment,riker\n"}, "cell D2: stocks, Cod, recruitment: "),
        ({"options": OPTIONS + "stocks,Kod,prey,yes\n"}, "cell D2: control.stocks: 'Kod'"),
        ({"options": OPTIONS + 'stocks,Cod,season_ages,"1,2"\n'}, "cell D2: .* one number or several"),
        ({"options": OPTIONS + ",,last_year,2001\n,,last_year,2002\n"}, "cell D3: last_year is also set in"),
    ],
)
def test_a_fault_is_named_with_its_cell(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stocks_2": "species,matt\nCod,1\n"}, "the column 'matt' of stocks_2.csv; is it meant to be mat?"),
        ({"growth": "length,rate\n1,2\n"}, "not used: growth.csv"),
        ({"food_web": ""}, "food_web.csv is empty"),
        ({"stocks": STOCKS.replace(",1.234\n", "")}, "cell D5: 1 row(s) end before the header does"),
        ({"stocks_2": "species,max_age\nCod,1\n"}, "2 value(s) of catch_n from stocks.csv, cell D3"),
        ({"stocks_2": "species,season,m\nCod,1,0.1\nCod,2,0.1\n"}, "stocks.csv has no column of season"),
        ({"stocks_2": "species,m\nTotal,0.1\n"}, "stocks_2.csv, cell A2: 'Total' has next to no catch_n"),
        ({"stocks_2": "species,m\ncod,0.1\n"}, "both 'cod' and 'Cod'"),
        (
            {"surveys": SURVEYS, "surveys_2": "survey,year,catch_n,effort\nAutumn,2001,1,2\nAutumn,2002,1,\n"},
            "catch_n is not used at year 2002, as effort is blank",
        ),
    ],
)
def test_what_is_probably_not_meant_gets_a_warning(read, files, message):
    assert [warning for warning in read(**files).warnings if message in warning]


def test_remarks_are_skipped_and_other_columns_noticed(read):
    model = read(**{"Notes": "1,2\n", "#old": STOCKS.replace("0.25", "9"), "stocks_2": "species,m,vessel\nCod,0.1,4\n"})
    assert model.notices == ("not used: the column 'vessel' of stocks_2.csv",)


def test_options_as_people_type_them(read):
    rows = "Stocks,Cod,Season ages,1 2\nstocks,Cod,annual_catches,Yes\nNA,NA,min_survey_cv,0.35\n"
    control = read(options=european(OPTIONS + rows)).control
    assert (control.stocks["Cod"].season_ages, control.stocks["Cod"].annual_catches) == ((1, 2), True)
    assert control.min_survey_cv == 0.35


def test_a_piece_of_a_model(read, tmp_path):
    parts = read(
        read_parts, stocks="species,year,age,stock_wt\nCod,2003,1,0.5\n", acoustic="survey,year,index\nA,2003,4\n"
    )
    assert list(parts.arrays["stocks"]) == ["stock_wt"]
    assert parts.surveys["A"]["index"].sel(year=2003) == 4
    assert list(read_parts(tmp_path / "acoustic.csv").surveys) == ["A"]


@pytest.mark.parametrize(
    ("cell", "message"), [("=1+1", "a formula without a value"), ("#DIV/0!", "#DIV/0!"), ("1,234", "the comma may")]
)
def test_a_cell_of_a_workbook_that_holds_no_number(cell, message, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "catch_n Cod"
    for row in (["Catches"], [], ["year", 1, 2], [2001, 1.5, 2], [2002, cell, 3]):
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(InputError, match=f"sheet catch_n Cod, cell B5: catch_n .*{message}"):
        flsms.read_tables(tmp_path / "run.xlsx")


def test_a_file_that_is_no_workbook(tmp_path):
    (tmp_path / "run.xlsx").write_text(STOCKS)
    with pytest.raises(InputError, match=r"is not an \.xlsx workbook"):
        flsms.read_tables(tmp_path / "run.xlsx")


def test_from_dataframe_has_the_same_reader():
    text = "Our catches;;;;\n" + european(STOCKS).title().replace("\n", ";note\n")
    stock = flsms.FLStock.from_dataframe(pd.read_csv(io.StringIO(text), sep=";"))
    np.testing.assert_array_equal(stock.catch_n.sel(species="Cod"), CATCH)
    with pytest.raises(InputError, match="FLStock has no slot 'catch_no'"):
        flsms.FLStock.from_dataframe(pd.DataFrame({"year": [2001], "age": 1, "catch_no": 1}))


def test_a_survey_from_a_frame():
    wide = pd.DataFrame({"Year": [2001, 2002], "1": [5, 6], "2+": ["3,5", None]})
    survey = flsms.FLIndex.from_dataframe(wide, name="Autumn", startf=0.7, endf=0.8)
    np.testing.assert_array_equal(survey.index, [[5, 6], [3.5, np.nan]])
    assert survey.plus_group
    long = survey.to_dataframe().assign(season=1)
    assert flsms.FLIndex.from_dataframe(long, startf=0.7, endf=0.8).season is None
    described = flsms.FLIndex.from_dataframe(long.assign(survey="Autumn", startf=0.7, endf=0.8, plus_group=True))
    assert described == survey.assign(season=1)
