"""The attack-rate model's settings."""

from typing import Annotated, Literal, get_args

from flustan.choices.settings import Number, OneOrMore, Settings, Whole, setting
from flustan.models import Entry

Method = Literal["paired", "cross-sectional", "gp", "lab", "joint"]
Pooling = Literal["pooled", "separate", "hierarchical"]
METHODS: tuple[Method, ...] = get_args(Method)  # in the order that Stan numbers them


class AttackRateSettings(Settings):
    method: Annotated[tuple[Method, ...], OneOrMore] = setting(
        (), help="How to estimate. By default, every method that the tables allow."
    )
    population: Whole | None = setting(
        None,
        help="People whom the estimate is for. The gp table needs it.",
        unit="PEOPLE",
        ge=1,
        le=10_000_000_000,
    )
    doctor_share: Number | None = setting(
        None,
        help="One sentinel doctor's share of all consultations, such as 1/2486. The gp table "
        "needs it.",
        unit="SHARE",
        gt=0,
        le=1,
    )
    rise: Number = setting(
        4.0, help="The rise in titre that counts as seroconversion.", unit="FOLD", gt=1, le=1024
    )
    threshold: Number = setting(
        40.0, help="The lowest titre that counts as high.", unit="TITRE", gt=5, le=20480
    )
    ages: Pooling | None = setting(
        None, help="How age groups are fitted. By default hierarchical, if there are any."
    )
    same_cohort: bool = setting(
        True,
        help="The questionnaire and the surveys are of the people in the pairs table, so the joint "
        "method counts them once.",
    )


ENTRY = Entry(
    summary="The share of a population infected in one wave, from sera, doctors' reports or both.",
    example="pairs.csv",
    settings=AttackRateSettings,
    tables={
        "pairs": "n,seroconverted; titre_pre,titre_post[,count]; or id,round,titre. Age optional.",
        "surveys": "round,n,positive or round,titre[,count]; round is pre or post; age optional.",
        "gp": "date,ili,doctors; daily or weekly; age is optional.",
        "questionnaire": "n,seroconverted,consulted,consulted_seroconverted.",
        "lab": "week,tested,positive.",
        "populations": "age,population.",
    },
)
