"""The names that columns go by. Case, accents, spacing and punctuation never matter."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal

from flustan.tables.texts import folded

ONSET = (
    "onset, onset date, date onset, date of onset, symptom onset, symptom onset date, "
    "date of symptom onset, date symptom onset, symptoms onset, illness onset, illness onset date, "
    "date of illness onset, onset dt, dt onset, erkrankungsbeginn, erkrankungsdatum"
)
_WEEK_START = (
    "week start, week starting, week start date, week beginning, week commencing, start of week, "
    "iso week start date, mmwr week start date, iso sdate, sdate"
)
_STARTS = re.compile(
    "^weekof$|start|begin|commenc|debut|inizio|inicio|^(iso)?sdate|^(date)?(from|von)"
)
_ENDS = re.compile("end|^edate|^(date)?(to|bis|until)(date)?$")
_REPORT = "report date, reporting date, date reported, date of report, date report, meldedatum"
MMWR_WEEK = "mmwr week, mmwr, epiweek, cdc week, mmwr yyyyww"
# The roles of the outbreak model's tables.
CURVES = (
    *("cases", "incidence", "prevalence", "admissions", "deaths"),
    *("share", "positivity", "wastewater"),
)
RUNNING_TOTAL = "cumulative cases, cum cases, cases cumulative, cases cum, cumulative"

_COUNTS = (
    "count, counts, n, new cases, cases new, case count, case counts, n cases, num cases, "
    "no of cases, number of cases, number, daily cases, weekly cases, reported cases, "
    "notifications, reports, ill, sick, freq, frequency, falle, faelle, fallzahl, anzahl, cas, "
    "casos, casi, gevallen"
)
_ILI = "ili cases, ili count, ili total, total ili, n ili, ili consultations, ili visits"
_MORE_COUNTS = f"number cases, cases number, cases count, nb cases, {_ILI}"

_SYNONYMS = {
    "date": f"{ONSET}, {_WEEK_START}, {_REPORT}, dates, notification date, sample date, "
    "sampling date, date sampled, collection date, date collected, specimen date, visit date, "
    "week ending, week end, week ending date, week end date, week ended, end of week, "
    "target end date, truth date, datum, fecha, data, dato",
    "report_date": _REPORT,
    "event_date": "reference date, ref date, time value, admission date, date of death",
    "delay": "lag, reporting delay, report delay, delay days, delay weeks",
    "measure": "unit, units, target, indicator, metric, signal, value category, einheit, "
    "variable, pathogen, disease, syndrome",
    "as_of": "as of date, version, version date, vintage, issue date, snapshot date, release date",
    "location": "place, region, state, jurisdiction, geo value, fips, location code, area, county, "
    "district, province, bundesland, regione",
    "location_name": "name, place name, region name, state name",
    "value": "observation, observed, rate",
    "day": "days, day number, day no, time, t, outbreak day, epidemic day, onset day, "
    "day of onset, tag, jour, dia, giorno, dag",
    "week": f"{MMWR_WEEK}, weeks, wk, week number, week no, week num, year week, iso week, "
    "iso year week, calendar week, epidemiological week, woche, kw, kalenderwoche, meldewoche, "
    "semaine, semana, settimana, vecka, uke, uge",
    "year": "yr, iso year, mmwr year, epi year, jahr, annee, ano, anno, jaar",
    "season": "flu season, influenza season, saison, stagione, temporada",
    "cases": f"{_COUNTS}, confirmed cases, flu cases, influenza cases, onsets, confirm, confirmed, "
    "in bed, prevalence, ili, admissions, value, observation",
    "count": "counts, n, number, freq, frequency, people, sera, anzahl",
    "age": "ages, age group, age groups, age band, age class, age range, age category, age cat, "
    "age grp, age gp, age years, age in years, age yrs, alter, altersgruppe, edad, eta, leeftijd",
    "population": "pop, people, persons, residents, inhabitants, population size, einwohner, "
    "bevolkerung, poblacion, popolazione",
    "titre": "titer, titres, titers, hi titre, hi titer, hai titre, hai titer, hi, hai, "
    "antibody titre, antibody titer, titolo, titulo",
    "titre_pre": "titer pre, pre titre, pre titer, pre, baseline, baseline titre, baseline titer, "
    "titre baseline, titer baseline, titre before, titer before, acute",
    "titre_post": "titer post, post titre, post titer, post, follow up, follow up titre, "
    "follow up titer, titre follow up, titer follow up, titre after, titer after, convalescent",
    "ili": f"{_ILI}, influenza like illness, cases, consultations, count",
    "covered": "population, covered population, population covered, catchment, "
    "catchment population, registered patients, list size, denominator, ili pop cov",
    "providers": "num of providers, number of providers, n providers, doctors, gps, practices",
    "doctors": "gps, n doctors, number of doctors, doctors reporting, physicians, providers",
    "tested": "tests, n tested, number tested, total tested, specimens, total specimens, "
    "specimens tested, samples, samples tested, swabs, swabs tested",
    "positive": "positives, pos, n positive, number positive, total positive, detections, "
    "positive specimens, positive samples, positive swabs, flu positive, influenza positive",
    "subtype": "virus, strain, virus type, virus subtype, influenza type",
    "seroconverted": "seroconversions, seroconverters, converted, n seroconverted",
    "round": "survey, phase, period, timepoint, wave",
    "country": "country name, country code, country area territory, iso2, iso3, land, pays, pais",
    "city": "town, city name",
    "latitude": "lat",
    "longitude": "lon, long, lng",
    "origin": "from",
    "destination": "to",
    "travellers": "travelers, passengers",
    "rate": "rates, incidence rate, weekly rate, daily rate",
    "site": "practice, clinic, hospital, school, ward, laboratory, lab, centre, center, facility",
    "negative": "negatives, neg, n negative",
    "sex": "gender, geschlecht, sexe, sexo, sesso",
    "person": "id, individual, participant, subject, patient, person id, individual id, indiv, "
    "participant id, subject id, patient id, study id, record id, pid, ptid, subjid, usubjid",
    "household": "hh, hhid, household id, family id",
    "member": "member id, member no",
    "sampled": "sample time, sampling time, sample year",
    "replicate": "run, repeat, rep, repeat number, replicate number",
    "assay": "antigen, biomarker, biomarker id, biomarker group, obs type, assay type, pathogen",
    "age_min": "min age, age lower, lower age, age low, age start, lower age limit, age from",
    "age_max": "max age, age upper, upper age, age high, age end, upper age limit, age to",
}

# These count only where a table has none of the names above.
_LESSER = {
    "date": "sample dates, serum date, bleed date, blood date",
    "cases": _MORE_COUNTS,
    "location": "geography, georegion, geo name",
    "ili": f"{_COUNTS}, {_MORE_COUNTS}",
    "covered": "pop, people, persons, residents, inhabitants",
    "providers": "n doctors, number of doctors, doctors reporting, physicians",
    "doctors": "num of providers, number of providers, n providers, practices",
    "positive": "positive tests, tests positive, n pos, num positive",
    "tested": "n tests, total tests, num tested, number of tests, number samples, n samples",
    "round": "visit, visit number, visit no, bleed, sample round, sampling round, survey round, "
    "serum round, draw, tsur, survey year",
    "titre": "log2 titre, log2 titer, log titre, log titer, titre log2, titer log2, log2 hi, "
    "log2 hai, log2 hi titre, log2 hai titer, log2 titre 5, log2 titre 10",
}
# And these only where it has none of those. `incidence` is as often a rate as a count.
_LEAST = {"cases": "incidence"}
OURS = list(_SYNONYMS)

_PER = re.compile(r"(?:per|pro|pour|por|par|je|/)(100+|million|thousand|capita)|100000")
_POWERS = {"million": 1e6, "thousand": 1e3, "capita": 1}
_OF_VISITS = re.compile(r"(00|million|thousand)(ed|gp)?(consult|visit|test|spec|swab|sampl)")
_PERCENT = re.compile(r"%|percent|prozent|pourcent|porcent|\b(pct|prct|pcnt|perc)\b")
_SHARE = re.compile(r"positivity|proportion|\b(prop|share|fraction|anteil)\b")
_RATE = re.compile(
    r"\b(rates?|taux|tasa|tasso)\b|inzidenz|incidenza|"
    r"(consultation|incidence|attack|weekly|daily|ili|case|hosp[a-z]*)rate"
)
_NEW = re.compile("(new|daily|weekly|neue)(cas|count|adm|hosp|conf|death|inf|pos|fall)|casesnew")

# Only units that leave the meaning alone: `cases (per 100,000)` is not `cases`.
_PLAIN_UNIT = re.compile(
    r"[(\[]\s*(n|no\.?|#|counts?|number|people|persons|years?|yrs|days?|iso|[dmyjt]{1,4}"
    r"([-/. ][dmyjtw]{1,4}){1,2})\s*[)\]]\s*$"
)


def key(header: str) -> str:
    """What is left of a header for comparing: `% Weighted_ILI` gives `percentweightedili`."""
    text = unicodedata.normalize("NFKD", header[:300]).casefold()
    text = _PLAIN_UNIT.sub("", text) or text
    return "".join(filter(str.isalnum, text.replace("%", "percent")))


@cache
def keys(names: str) -> frozenset[str]:
    """The keys of a comma-separated list of names."""
    return frozenset(filter(None, map(key, names.split(","))))


def tiers(name: str) -> list[frozenset[str]]:
    """The keys that column `name` goes by, the surest first."""
    return [keys(name), *(keys(each.get(name, "")) for each in (_SYNONYMS, _LESSER, _LEAST))]


@cache
def synonyms(name: str) -> frozenset[str]:
    """All of them, its own among them."""
    return frozenset().union(*tiers(name))


def matching(name: str, headers: Sequence[str], more: Iterable[str] = ()) -> list[str]:
    """The headers in the surest tier that has any. `more` are further synonyms."""
    found = {h: key(h.partition(" (column ")[0]) for h in headers}  # a repeated header is marked so
    own, usual, *lesser = tiers(name)
    each = (own, usual | set(map(key, more)), *lesser)
    return next(filter(None, ([h for h in found if found[h] in tier] for tier in each)), [])


def like(typed: str, headers: Sequence[str]) -> str | None:
    if typed in headers:
        return typed
    for same in (folded, key):
        matches = [header for header in headers if same(header) == same(typed) != ""]
        if len(matches) == 1:
            return matches[0]
    return None


def is_any(header: str, *columns: str) -> bool:
    return any(key(header) in synonyms(name) for name in columns)


def ratio_in(text: str) -> tuple[Literal["rates", "shares"], float | None] | None:
    """What a header or a unit says of its values, with per how many if it says that too."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", text[:300]).lower()
    bare = re.sub(r"[\s,'’-]", "", words).replace("inc100", "inc100k").replace("100k", "100000")
    if found := _PER.search(bare):
        per = _POWERS.get(found[1]) or float(found[1] or 1e5)
        return "shares" if _OF_VISITS.search(bare) else "rates", per
    if _PERCENT.search(words) or _SHARE.search(words):
        return "shares", 100 if _PERCENT.search(words) else None
    return ("rates", None) if _RATE.search(words) else None


def counts_new(header: str) -> bool:
    return bool(_NEW.search(key(header))) and "cum" not in key(header)


def is_running_total(header: str) -> bool:
    return key(header) in keys(RUNNING_TOTAL)


def starts_period(header: str) -> bool:
    return bool(_STARTS.search(key(header)))


def ends_period(header: str) -> bool:
    return bool(_ENDS.search(key(header)))


@cache
def known() -> frozenset[str]:
    """Every key above. A row that holds several is the header."""
    return keys(RUNNING_TOTAL).union(*map(synonyms, _SYNONYMS))
