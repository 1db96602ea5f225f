"""The school holidays that a fit takes when it is given none.

Without them, drift reads the dip at the year's end as the end of the season.
"""

from flustan.models.interface import Tables
from flustan.models.sentinel.settings import SentinelSettings
from flustan.tables.columns.countries import country_key

_YEAR_END = "12-22..01-04"
_CLOSED_THEN = (
    "AT BE BG CA CH CY CZ DE DK EE ES FI FR GB GR HR HU IE IS IT LT LU LV MT NL NO PL PT RO SE SI "
    "SK US"
)


def with_usual_holidays(
    settings: SentinelSettings, tables: Tables
) -> tuple[SentinelSettings, list[str]]:
    """And a note, if there are any."""
    is_open = settings.is_sampled and settings.drift and "holidays" not in settings.model_fields_set
    if not (is_open and settings.country and "holiday_contacts" in tables):
        return settings, []
    if country_key(settings.country) not in map(country_key, _CLOSED_THEN.split()):
        return settings, []
    note = (
        "Schools are taken to close from 22 December to 4 January, and at no other time. Give "
        "other dates with --holidays, or give --holidays none."
    )
    return settings.model_copy(update={"holidays": (_YEAR_END,)}), [note]
