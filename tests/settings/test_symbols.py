"""The symbol list, as people and spreadsheets write it."""

import pytest

from pearlgate.errors import UserError
from pearlgate.settings.symbols import load_symbols


@pytest.fixture
def load(tmp_path):
    def load(text, engines=2, encoding="utf-8"):
        (tmp_path / "symbols.csv").write_bytes(text.encode(encoding))
        return load_symbols([tmp_path / "symbols.csv"], engines).symbols

    return load


def test_tickers_are_never_read_as_anything_else(load):
    tickers = ["NA", "NAN", "NULL", "TRUE", "N", "INF", "BRK.B", "JPM-C", "KCGI=", "ABCDEFGHIJK"]
    assert [s.ticker for s in load("\n".join(["symbol", *tickers]))] == tickers


def test_only_the_symbol_is_needed(load):
    (symbol,) = load("symbol\nAAPL\n")
    assert (symbol.engine, symbol.lot, symbol.test, symbol.ipo) == (1, 100, False, False)


@pytest.mark.parametrize("text", ["1.2345E+03", '"$1,234.50"', '"1.234,50"', "1234.50000000001"])
def test_ways_to_write_a_price(load, text):
    assert load(f"symbol,close\nA,{text}")[0].close == 1_234_500_000


def test_every_column(load):
    (s,) = load("id,engine,etp,ipo,test,adv,lot,close,primary,symbol\n7,2,no,Y,TRUE,0,10,.5,n,X")
    assert (s.ticker, s.id, s.engine, s.primary, s.lot) == ("X", 7, 2, "N", 10)
    assert s.test and s.ipo


def test_engines_take_symbols_in_turn_unless_told(load):
    symbols = load("symbol,engine\nA,\nB,\nC,\nD,\nE,1\n", engines=3)
    assert [s.engine for s in symbols] == [1, 2, 3, 1, 1]
    assert len({s.id for s in symbols}) == 5


def test_ids_fit_meo_on_every_engine(load):
    symbols = load("symbol\n" + "\n".join(f"S{n}" for n in range(48)), engines=24)
    assert len({s.id for s in symbols}) == 48 and all(0 < s.id < 2**32 for s in symbols)


def test_an_id_that_the_file_gives_is_not_handed_out(load):
    usual = load("symbol\nA\n")[0].id
    first, second = load(f"symbol,id\nA,\nB,{usual}\n")
    assert second.id == usual != first.id


def test_adding_a_symbol_at_the_end_keeps_the_others_ids(load):
    before, after = load("symbol\nA\nB\nC\n"), load("symbol\nA\nB\nC\nD\n")
    assert [(s.id, s.engine) for s in after[:3]] == [(s.id, s.engine) for s in before]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("symbol,lot\r\nF,10\r\nNA,\r\n", "utf-8-sig"),
        ("symbol\tlot\r\nF\t10\r\nNA\t\r\n", "utf-16"),
        ("symbol,lot\rF,10\rNA", "utf-8"),
        ("sep=;\nsymbol;lot;close\nF;10;12,50\nNA;;\n", "utf-8"),
        ("Cotées à Paris,\n\nSymbol , LOT\n F , 10\n,\n\nNA,\n", "cp1252"),
        ('"symbol","lot",\n"F","10",\n"NA","",\n', "utf-8"),
        ("symbol,lot\nF,10.0\nNA,\n", "utf-8"),
    ],
)
def test_other_ways_to_save_the_same_list(load, text, encoding):
    symbols = load(text, encoding=encoding)
    assert [(s.ticker, s.lot) for s in symbols] == [("F", 10), ("NA", 100)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("symbol,lots\nA,1", "line 1, column lots: unknown column; did you mean 'lot'?"),
        ("symbol,clsoe\nA,1", "line 1, column clsoe: unknown column; did you mean 'close'?"),
        ("symbol,lto\nA,1", "line 1, column lto: unknown column; did you mean 'lot'?"),
        ('symbol,name\nA,"Big\nB,Small\n', "line 2: a quote is not closed"),
        ("SYMBOLS\nA", "did you mean 'symbol' for 'SYMBOLS'?"),
        ("AAPL\nmsft", "line 2, column symbol: 'msft' is not a ticker"),
        ("symbol;adv\nA;800,000", "line 2, column adv: '800,000' is not a whole number"),
        ("symbol,lot,LOT\nA,1,2", "line 1, column lot: the column appears twice"),
        ("symbols\nA", "no header line has a column named symbol; did you mean 'symbol' for"),
        ("", "no header line has a column named symbol"),
        ("symbol\n\n", "the file lists no symbols"),
        ("AAPL\nMSFT\nsymbol\nZVZZT", "line 1: AAPL is above the header on line 3"),
        ("symbol\naapl", "line 2, column symbol: 'aapl' is not a ticker"),
        ("symbol\nBRK B", "line 2, column symbol: 'BRK B' is not a ticker"),
        ("symbol\nABCDEFGHIJKL", "line 2, column symbol: 'ABCDEFGHIJKL' is not a ticker"),
        ('symbol\n"AAPL\nMSFT"', r"line 3, column symbol: 'AAPL\nMSFT' is not a ticker"),
        ('symbol\n"AAPL\nMSFT\n', r"column symbol: 'AAPL\nMSFT' is not a ticker"),
        ("symbol,lot\n,1", "line 2, column symbol: '' is not a ticker"),
        ("symbol\nA\n\nA", "line 4, column symbol: A is on line 2 too"),
        ("symbol,id\nA,1\nB,1", "line 3, column id: 1 is on line 2 too"),
        ("symbol,id\nA,0", "line 2, column id: '0' is not a whole number from 1 to 4294967295"),
        ("symbol,engine\nA,3", "line 2, column engine: '3' is not a whole number from 1 to 2"),
        ("symbol,lot\nA,1.000", "line 2, column lot: '1.000' is not a whole number"),
        ("symbol,primary\nA,LSE", "line 2, column primary: 'LSE' is not a venue's name"),
        ("symbol,test\nA,maybe", "line 2, column test: 'maybe' is not true or false"),
        ("symbol,close\nA,NaN", "line 2, column close: 'NaN' is not a price"),
        ("symbol,close\nA,0", "line 2, column close: '0' is not a price"),
        ("symbol;close\nA;1,234", "line 2, column close: '1,234' is not a price"),
        ("symbol,close\nA,190,25", "line 2: '25' is under no column"),
    ],
)
def test_a_bad_list_names_file_line_column_and_reason(load, tmp_path, text, said):
    with pytest.raises(UserError) as caught:
        load(text)
    assert str(caught.value).startswith(f"{tmp_path / 'symbols.csv'}: ")
    assert said in str(caught.value)
