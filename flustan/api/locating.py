"""The hub's code for each fitted place. A forecast never goes out under another place's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flustan.api.subjects import Subject, is_name
from flustan.messages.errors import InputError, suggest
from flustan.messages.findings import Finding
from flustan.results import locations
from flustan.results.forecast import Outlook
from flustan.results.hubverse import Task
from flustan.results.locations import READERS, Reader, as_country, meanings
from flustan.tables.columns.periods import season_years
from flustan.tables.texts import listed, same_code

_NATIONAL = re.compile(r"national|nationwide|bundesweit", re.I)
_WITH_CODES = (
    "Fit a table whose places have the hub's codes, or fit `seasonal` with --locations, a table "
    "that has those codes under `location` and the fitted names in another column."
)


@dataclass(frozen=True)
class _Hub:
    """Its locations, each with the states or countries that it may stand for."""

    places: dict[str, set[str]]

    def spelt(self, label: str) -> str | None:
        return next((code for code in self.places if same_code(code) == same_code(label)), None)

    def meaning(self, places: set[str]) -> str | None:
        codes = [code for code, own in self.places.items() if own & places]
        return codes[0] if len(codes) == 1 else None


def _hub_of(task: Task, subject: Subject) -> _Hub:
    codes = [str(code) for code in task.takes("location")]
    # Other countries number their regions too.
    is_abroad = subject.country not in ("", "US") and "US" not in codes
    readers = locations.readers_of(codes, [as_country] if is_abroad else READERS)
    return _Hub({code: meanings(code, readers) or _spelt_out(code) for code in codes})


def _spelt_out(label: str, readers: Sequence[Reader] = READERS) -> set[str]:
    return meanings(label, readers) if locations.is_spelt_out(label) else set()


def _could_be(label: str, subject: Subject) -> set[str]:
    if subject.by_country:
        return meanings(label, [as_country])
    if not subject.country:
        return meanings(label)
    if _NATIONAL.fullmatch(label):
        return meanings(subject.country, [as_country])
    return {place for place in meanings(label) if locations.is_within(place, subject.country)}


def _codes_of(labels: Sequence[str], subject: Subject, hub: _Hub) -> Iterator[str | None]:
    """For one column of places."""
    readers = locations.readers_of([*filter(None, labels)])
    for label in labels:
        spelt = hub.spelt(label)
        places = _could_be(label, subject) if subject.is_known else _spelt_out(label, readers)
        if spelt and subject.is_known and hub.places[spelt] and not hub.places[spelt] & places:
            spelt = None  # NHSN's DE is not RespiCast's
        yield spelt or hub.meaning(places)


def _listed_codes(outlook: Outlook, subject: Subject, hub: _Hub) -> dict[str, str | None]:
    """By each place's code in --locations, or else by its name there, or else by its label."""
    places = {each.place: (each.code, each.name, each.place) for each in outlook.projections}
    columns = [_codes_of(column, subject, hub) for column in zip(*places.values(), strict=True)]
    return {
        place: next(filter(None, codes), None)
        for place, *codes in zip(places, *columns, strict=True)
    }


def _names(outlook: Outlook, subject: Subject) -> list[str]:
    """Of a fit's only place. A series pooled with earlier seasons has a season for its label."""
    only = outlook.projections[0]
    labels = dict.fromkeys([only.code, only.name, only.place, *subject.places])
    return [label for label in labels if is_name(label) and not season_years(label)]


def _lone_code(outlook: Outlook, subject: Subject, hub: _Hub) -> str | None:
    """A county is not found by its state's name, nor by that of a state which is called like it."""
    names = _names(outlook, subject)
    codes = [next(_codes_of([name], subject, hub)) for name in names]
    if names and codes[0] and (hub.spelt(names[0]) or outlook.projections[0].code):
        return codes[0]
    code = next(filter(None, codes), None)
    agree = code and all(
        own == code or _could_be(name, subject) & hub.places[code]
        for name, own in zip(names, codes, strict=True)
    )
    return code if agree else None


def refuse_other_place(
    location: str, outlook: Outlook, subject: Subject, task: Task | None = None
) -> None:
    if len({each.place for each in outlook.projections}) > 1:
        raise InputError(
            f"{subject.label} has several places, so one --location cannot name them all. Leave "
            "it out."
        )
    hub = _hub_of(task, subject) if task else _Hub({})
    names = _names(outlook, subject)
    if not names and subject.country:  # a download with no regions is of its whole country
        names = [subject.country] if subject.country != "US" else ["USA"]
    own = _lone_code(outlook, subject, hub)
    if not names or _may_be_labelled(location, names, own, subject, hub):
        return
    advice = f"Give --location {own}." if own else "Fit that place's data instead."
    raise InputError(
        f"{subject.label} was fitted to location {names[0]}, so its forecast cannot be labelled "
        f"{location}. {advice if task else 'Leave out --location.'}"
    )


def _may_be_labelled(
    location: str, names: Sequence[str], own: str | None, subject: Subject, hub: _Hub
) -> bool:
    """`own` is the hub's code for the fitted place, if it is known."""
    given = hub.spelt(location)
    if own:
        return own == given or bool(hub.places[own] & meanings(location) and not given)
    theirs = hub.places[given] if given else meanings(location)
    ours = next(filter(None, (_could_be(name, subject) for name in names)), set())
    if ours and theirs:
        return bool(ours & theirs)
    if same_code(location) in map(same_code, names):
        return not (given and theirs and subject.is_known)
    if theirs and subject.is_known:  # a region of the download that is no state or country
        return False
    # Neither name tells. A hub may have a code of its own, which only the user can match.
    return bool(hub.places) or not subject.is_picked


def hub_codes(
    outlook: Outlook, subject: Subject, location: str | None, task: Task
) -> tuple[dict[str, str], list[Finding]]:
    """By each projection's place. One that the hub does not list is left out."""
    hub, places = _hub_of(task, subject), {each.place for each in outlook.projections}
    if location:
        refuse_other_place(location, outlook, subject, task)
    if len(places) == 1:
        return {places.pop(): _only_code(outlook, subject, location, task, hub)}, []
    if not hub.places:
        raise InputError(f"{task.file} has no locations, so it takes a fit of one place. Fit one.")
    found = _listed_codes(outlook, subject, hub)
    codes = {place: code for place, code in found.items() if code}
    others = [place for place in found if place not in codes]
    _refuse_unsure(others, codes, subject, task, hub)
    message = f"The hub has no location {listed(others)}, so its files leave that out."
    return codes, [Finding("note", "hub_other_places", message, "Check the codes.")] * bool(others)


def _only_code(
    outlook: Outlook, subject: Subject, location: str | None, task: Task, hub: _Hub
) -> str:
    """Empty if the fit names no place, which suits a hub that has only one."""
    if own := _lone_code(outlook, subject, hub):
        return own
    if location:
        return hub.spelt(location) or location
    names = _names(outlook, subject)
    if not (names and hub.places):
        return ""
    cause = f"{subject.label} was fitted to {listed(names)}"
    if subject.is_known and any(hub.places.values()):
        raise InputError(f"{cause}, for which {task.file} has no location. Fit one of its places.")
    likely = hub.meaning(_could_be(names[0], subject))
    advice = f"If that is its {likely}, give --location {likely}."
    otherwise = f"Give its code for that place with --location. {suggest('', hub.places)}"
    raise InputError(
        f"{cause}, which {task.file} does not list by that name. {advice if likely else otherwise}"
    )


def _refuse_unsure(
    others: Sequence[str], codes: dict[str, str], subject: Subject, task: Task, hub: _Hub
) -> None:
    """A file must not lack places only because of their spelling, nor have one twice."""
    readers = [] if subject.is_known else locations.readers_of([*codes, *others])
    if unsure := [place for place in others if hub.meaning(meanings(place, readers))]:
        raise InputError(
            f"{subject.label} has the places {listed(unsure, 5)}, which {task.file} does not list, "
            f"and so short a code could be a state's or a country's. {_WITH_CODES}"
        )
    if not codes:
        raise InputError(
            f"{task.file} lists none of the places of {subject.label}, such as "
            f"{listed(others, 3)}. Its own are {listed(hub.places, 5)}. {_WITH_CODES}"
        )
    first: dict[str, str] = {}
    for place, code in codes.items():
        if first.setdefault(code, place) != place:
            raise InputError(
                f"{subject.label} has both {listed([first[code], place])}, and each is location "
                f"{code} in {task.file}. Give the place one name in the table, and fit again."
            )
