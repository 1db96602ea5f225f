"""Every table here is made up, under the headers of the agency named, unless it is `external`."""

import gzip

import pandas as pd
import pytest

SHAPE = (2, 5, 3, 1)
SENTINEL = "sentinel a.csv --swabs swabs.csv"


def table(header, row, *parts, separator=","):
    """A row for each of weeks 2 to 5 of 2019 and each part, whose last item scales SHAPE."""
    rows = [
        row.format(
            *part[:-1],
            n=part[-1] * size,
            week=at + 2,
            day=pd.Timestamp(2019, 1, 12) + pd.Timedelta(weeks=at),
        )
        for at, size in enumerate(SHAPE)
        for part in parts
    ]
    return " / ".join([header, *rows]).replace(",", separator)


def scaled(factor):
    return [factor * size for size in SHAPE]


STATES = [("CA", 30), ("TX", 20), ("Region 9", 30), ("Region 6", 20), ("USA", 50)]
NHSN = table(
    "Week Ending Date,Geographic aggregation,Total COVID-19 Admissions,Total Influenza Admissions,"
    "Total Influenza Admissions per 100k",
    "{day:%Y-%m-%d},{},77,{n},0.4",
    *STATES,
)
NHSN_API = table(
    "weekendingdate,jurisdiction,totalconfc19newadm,totalconfflunewadm",
    "{day:%Y-%m-%d}T00:00:00.000,{},77,{n}.0",
    *STATES,
)
FLUID = (
    table(
        "COUNTRY_CODE,COUNTRY_AREA_TERRITORY,ISO_WEEKSTARTDATE,ISO_YEAR,ISO_WEEK,MMWR_YEAR,MMWR_WEEK,"
        "AGEGROUP_CODE,ILI_CASE,ILI_OUTPATIENTS,ILI_POP_COV,ILI_NB_SITES,ARI_CASE,ARI_POP_COV",
        "{},,2019,{week},2019,{week},{},{n},,{},30,1{n},77000",
        ("BEL,Belgium", "0TO14", 2000, 4),
        ("BEL,Belgium", "15TO", 8000, 6),
        ("BEL,Belgium", "All", 10000, 10),
        ("ITA,Italy", "All", 50000, 70),
    )
    + " / BEL,Belgium,,2019,3,2019,3,0TO1,,,,,,"
)
RKI = "\ufeff" + table(
    "Meldewoche,Region,Region_Id,Altersgruppe,Fallzahl,Inzidenz",
    "2019-W0{week},{},{},{n},0.5",
    *[
        (place, age, n * m)
        for place, n in (("Deutschland,00", 3), ("Bayern,09", 2), ("Berlin,11", 1))
        for age, m in (("00+", 7), ("00-14", 2), ("15+", 4), ("Unbekannt", 1))
    ],
    separator="\t",
)
RKI_ARE = table(
    "Saison,Kalenderwoche,Bundesland,Bundesland_ID,Altersgruppe,ARE_Konsultationsinzidenz",
    "2018/19,2019-W0{week},{},{},{n}",
    *[
        (place, age, n)
        for place in ("Bundesweit,0", "Bayern,9")
        for age, n in (("00+", 300), ("0-14", 500), ("15+", 200))
    ],
    separator="\t",
)
SENTINELLES = (
    '# {"source":"made up","dimensions":["week","geo"],"note":"a, \\"b"} / '
    + table(
        "week,indicator,inc,inc_low,inc_up,inc100,inc100_low,inc100_up,geo_insee,geo_name",
        "20190{week},3,{n}000,1,999999,{n},0,999,FR,France",
        (7,),
    )
    + " / 201906,3,-,,,-,,,FR,France"
)


@pytest.mark.parametrize(
    ("text", "line", "column", "expected"),
    [
        *[
            row
            for nhsn in (NHSN, NHSN_API)
            for row in [
                (
                    nhsn,
                    "outbreak a.csv --where location=TX --observe admissions",
                    "cases",
                    scaled(20),
                ),
                (nhsn, "outbreak a.csv --where 'location=Region 9'", "cases", scaled(30)),
                (nhsn, "outbreak a.csv --sum-over location", "cases", scaled(50)),
                (nhsn, "seasonal a.csv", "location", ["CA", "TX", "USA"] * 4),
            ]
        ],
        (FLUID, "outbreak a.csv --country BE", "cases", scaled(10)),
        (FLUID, "seasonal a.csv", "value", [20, 140, 50, 350, 30, 210, 10, 70]),
        (FLUID, f"{SENTINEL} --country Belgium", "covered", [2000, 8000] * 4),
        (FLUID, f"{SENTINEL} --country Belgium", "age", ["0-14", "15+"] * 4),
        (FLUID, f"{SENTINEL} --country IT --column ili=ARI_CASE", "covered", [77000] * 4),
        (FLUID, "attack-rate a.csv --country IT --lab swabs.csv", "doctors", [30] * 4),
        (RKI, "outbreak a.csv --where Region=Deutschland", "cases", scaled(21)),
        (RKI, "outbreak a.csv --where Region=Berlin --where age=15+", "cases", scaled(4)),
        (RKI, "outbreak a.csv --sum-over Region_Id --sum-over Altersgruppe", "cases", scaled(21)),
        (RKI, "seasonal a.csv", "value", [s * n for s in SHAPE for n in (14, 7, 21)]),
        (
            RKI_ARE,
            "outbreak a.csv --where Bundesland=Bayern --population 200000",
            "cases",
            scaled(600),
        ),
        (
            RKI_ARE,
            f"{SENTINEL} --where Bundesland=Bundesweit --country DE --covered 0-14=1000,15+=10000",
            "ili",
            [s * n for s in SHAPE for n in (5, 20)],
        ),
        (SENTINELLES, "outbreak a.csv", "cases", scaled(7000)),
        (SENTINELLES, "outbreak a.csv --per 100000 --population 1000000", "cases", scaled(70)),
        (SENTINELLES, "seasonal a.csv", "value", scaled(7000)),
        (SENTINELLES, f"{SENTINEL} --country FR", "ili", scaled(7000)),
    ],
    ids=lambda value: str(value)[:22],
)
def test_a_download_is_read_as_it_comes(check, text, line, column, expected):
    result = check(line, a=text)
    assert result.column(column) == expected
    assert "recognised" in result.said and "caution" not in result.said


def test_a_denominator_for_all_ages_alone_does_not_lose_the_counts_by_age(check):
    text = FLUID.replace(",2000,", ",,").replace(",8000,", ",,")
    result = check(f"{SENTINEL} --country BE", a=text)
    assert result.column("ili")[:2] == [8, 12] and result.column("providers") == [30] * 8


ILINET = table(
    "REGION TYPE,REGION,YEAR,WEEK,AGE 0-4,ILITOTAL,NUM. OF PROVIDERS,TOTAL PATIENTS",
    "{},2019,{week},X,{n},9,900",
    ("States,Ohio", 3),
    ("States,Utah", 2),
)
NREVSS = "REGION TYPE,REGION,YEAR,WEEK,TOTAL SPECIMENS,TOTAL A,TOTAL B"


@pytest.mark.parametrize(
    ("swabs", "flags", "differ"),
    [
        (["National,X"], "--where REGION=Ohio", True),
        (["States,Utah"], "--where ili.REGION=Ohio", True),
        (["States,Ohio", "States,Utah"], "--where REGION=Ohio", False),
        (["National,X"], "--sum-over REGION", False),
        (["States,Ohio"], "--where REGION=Ohio --country IT", True),
    ],
)
def test_tables_of_different_places_get_a_caution(check, swabs, flags, differ):
    tests = table(NREVSS, "{},2019,{week},90,{n},0", *[(place, 4) for place in swabs])
    result = check(f"sentinel a.csv --swabs b.csv --population 1e6 {flags}", a=ILINET, b=tests)
    assert not result.refused and ("caution: The places differ" in result.said) == differ


def test_the_doctors_and_the_laboratory_take_the_same_downloads(check):
    tests = table(NREVSS, "{},2019,{week},90,{n},1", ("National,X", 4))
    result = check(
        "attack-rate a.csv --lab b.csv --where REGION=Ohio --table lab", a=ILINET, b=tests
    )
    assert result.column("positive") == [9, 21, 13, 5] and "The places differ" in result.said


def test_influnets_files_add_up_to_their_own_totals(check, external):
    cases, viruses = (external(f"sentinel/influnet-2018-19-{n}.csv") for n in ("cases", "viruses"))
    plain = pd.read_csv(cases)
    assert check(f"outbreak {cases}").column("cases") == plain["number_cases"].tolist()
    by_week = check(f"sentinel {cases} --swabs {viruses}").table.groupby("week").sum()
    assert by_week["ili"].tolist() == plain["number_cases"].tolist()[4:]
    assert by_week["covered"].tolist() == plain["population"].tolist()[4:]
    twice = external("sentinel/influnet-2023-24-viruses.csv")
    rows = [line.replace('"', "").split(",") for line in twice.read_text().splitlines()]
    total = sum(int(row[-1]) for row in rows if row[1] in ("FLU A", "FLU B"))
    assert sum(check(f"outbreak {twice} --sum-over virus").column("cases")) == total
    assert sum(check(f"attack-rate {twice}").column("positive")) == total


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("outbreak a.csv", "cases"),
        ("seasonal a.csv", "value"),
        (f"{SENTINEL} --population 900", "ili"),
    ],
)
def test_every_model_of_counts_takes_the_same_flags(check, tmp_path, line, column):
    def read(flags, text):
        result = check(f"{line} {flags}", a=text)
        assert "no effect" not in result.said
        return result.column(column)

    countries = table("week,country,cases", "2019-W0{week},{},{n}", ("Italy", 1), ("Spain", 2))
    assert read("--country ES", countries) == scaled(2)
    one = table("week,cases", "2019-W0{week},{n}", (1,))
    assert read("--season 2018-19", f"{one} / 2020-W02,9 / 2020-W03,1") == scaled(1)
    assert read("--absent zero", f"{one} / 2019-W06,1".replace("W04,3 / 2019-", ""))[:4] == [
        2,
        5,
        0,
        1,
    ]
    assert "--absent zero" in check(line).said
    onsets = [f"2019-W0{at + 2},x" for at, size in enumerate(SHAPE) for _ in range(size)]
    assert read("--line-list", " / ".join(["week,ward", *onsets])) == scaled(1)
    (tmp_path / "a.csv").write_bytes(gzip.compress(one.replace(" / ", "\n").encode()))
    assert check(line).column(column) == scaled(1)


def test_line_lists_of_patients_and_swabs_are_counted_by_week(check):
    days = ["2019-01-07", "2019-01-13", "2019-01-21", "2019-01-22", "2019-01-28"]
    ages, results = (3, 30, 4, 70, 8), ("positive", "negative", "Positive", "pos", "neg")
    ili = " / ".join(
        ["id,onset,age", *(f"{n},{d},{a}" for n, (d, a) in enumerate(zip(days, ages, strict=True)))]
    )
    swabs = " / ".join(["date,result", *(f"{d},{r}" for d, r in zip(days, results, strict=True))])
    line = "sentinel a.csv --swabs b.csv --line-list --age-groups 0,15 --country IT"
    assert check(line, a=ili, b=swabs).column("ili") == [1, 1, 0, 0, 1, 1, 1, 0]
    tests = check(f"{line} --table swabs")
    assert (tests.column("tested"), tests.column("positive")) == ([2, 2, 1], [1, 2, 0])


@pytest.mark.parametrize(
    "text",
    [
        "year,month,day,titre / 2009,10,15,40",
        "week,titre / 2009-W42,40",
        "year,week,titre / 2009,42,40",
    ],
)
def test_sera_are_dated_as_counts_are(check, text):
    assert check("serology a.csv", a=text).column("date") == ["2009-10-15"]
