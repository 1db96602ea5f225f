"""The names of influenza's types and subtypes, and of other viruses."""

import re

from flustan.tables import names
from flustan.tables.texts import folded

# How each is spelled, once `names.key` has been over it. The first letter is its type.
SPELLINGS = {
    "A": r"a",
    "A(H1N1)pdm09": r"a?(h1(n1)?)?(pdm(09|2009)?|2009)|a?2009h1n1",
    "A(H1)": r"a?h1(n1)?",
    "A(H3)": r"a?h3(n2)?",
    "A(H5)": r"a?h5(n1)?",
    "A, other": r"a?h3n2v|a?h7(n9)?|aother(subtype)?",
    "A, not subtyped": r"a(not|un)subtyp(ed|able)|asubtypingnotperformed|aunabletosubtype|aunknown",
    "B": r"b",
    "B/Victoria": r"b?vic(toria|2del|3del|nodel|delunk)?",
    "B/Yamagata": r"b?yam(agata)?",
    "B, no lineage": r"b(notdetermined|unknown|nolineage|lineagenotdetermined)",
}
VAGUE = {"A": "A, not subtyped", "B": "B, no lineage"}
_ANY = names.keys("total, all, any, influenza, flu, all influenza, total influenza, positive")
_OTHERS = re.compile("rsv|syncyt|sars|covid|corona|rhino|adeno|mpv|metapn|parainf|boca|entero")


def subtype_of(text: str) -> str | None:
    key = re.sub(r"^(total|influenza|inf|flu|type|positive)+|positives?$", "", names.key(text))
    return next((name for name, form in SPELLINGS.items() if re.fullmatch(form, key)), None)


def identity_of(text: str) -> str:
    return subtype_of(text) or folded(text)


def type_of(kind: str) -> str:
    """A virus that is not influenza is a type of its own."""
    return kind[0] if kind in SPELLINGS else kind


def is_any_influenza(text: str) -> bool:
    return names.key(text) in _ANY


def is_another(text: str) -> bool:
    return bool(_OTHERS.search(names.key(text)))


def is_named(text: str) -> bool:
    """Whether it is surely influenza, as a bare A or B, which may be a ward, is not."""
    return subtype_of(text) is not None and bool(re.search(r"flu|h\dn\d|pdm", names.key(text)))
