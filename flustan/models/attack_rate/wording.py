"""Each method in words."""

from flustan.models.attack_rate.methods import Analysis, analyses, cohort_is_new
from flustan.models.attack_rate.parameters import pooled_baselines
from flustan.models.interface import Design
from flustan.report.wording import listed

TITLES = {
    "paired": "Paired sera",
    "cross-sectional": "Cross-sectional sera",
    "gp": "Doctors' reports with the questionnaire",
    "lab": "Doctors' reports with the swabs",
    "joint": "The sources together",
}
ASSUMPTIONS = {
    "paired": "The people are a random sample, infected independently, and unvaccinated. The sera "
    "span the wave. Only infection raises a titre, and it does so as often as the prior of "
    "sensitivity says.",
    "cross-sectional": "Both rounds are independent random samples of one population. Only "
    "infection makes a titre high, and high titres do not fall between the rounds. Those who "
    "start low are infected as often as anyone.",
    "gp": "The sentinel doctors are typical, and doctor_share is known exactly. The people of "
    "the questionnaire consult as all do, once each, over the period of the reports. The wave's "
    "rise and fall is treated as noise around one mean.",
    "lab": "The doctors and the questionnaire are typical, as for the gp method. Swabs are a "
    "random sample of each week's ILI, whose share of infections is the same at all ages, and "
    "moves by a random step from week to week.",
    "joint": "The assumptions of each source that it uses all hold, and the sources describe one "
    "population over one period. Whether an infected person consults is unrelated to whether they "
    "seroconvert.",
}
_TABLES = {
    "pairs": "the paired sera",
    "surveys": "the surveys",
    "questionnaire": "the questionnaire",
    "gp": "the doctors' reports",
    "lab": "the swabs",
}


def methods_paragraph(design: Design) -> str:
    settings, tables = design.settings, design.tables
    plan = analyses(settings, tables)
    sentences = [
        "We estimated the share infected, p, following Lee et al. (2011)"
        + (", with a separate posterior for each method." if len(plan) > 1 else "."),
        *(_sentence(design, each) for each in plan),
    ]
    if "gp" in tables:
        sentences.append(
            f"Each doctor was taken to see 1 in {1 / settings.doctor_share:,.0f} of the "
            f"consultations of {settings.population:,} people."
        )
    if settings.ages == "hierarchical":
        sentences.append(
            "Age groups were pooled partially, with normal effects on the logit scale. Their mean, "
            "weighted by the people who gave sera or else by population, is p."
        )
        if any(len(pooled_baselines(design, each)) for each in plan):
            sentences.append(
                "So were their shares with a high titre before the wave, whose prior applied once, "
                "to their mean."
            )
    elif settings.ages == "separate":
        sentences.append("Each age group had its own p_age; p comes from a fit with ages pooled.")
    return " ".join(sentences)


def _sentence(design: Design, analysis: Analysis) -> str:
    settings, tables = design.settings, design.tables
    if analysis.method == "paired":
        return (
            f"Among {tables['pairs']['n'].sum():,} people with paired sera, {settings.rise:g}-fold "
            "rises in titre were binomial, with p times the test's sensitivity as their chance."
        )
    if analysis.method == "cross-sectional":
        return (
            f"In cross-sectional sera, titres of {settings.threshold:g} or more were binomial "
            "before and after the wave, allowing for those high already and for sensitivity."
        )
    if analysis.method == "gp":
        return (
            "In the gp method, sentinel doctors' counts of influenza-like illness (ILI) were "
            "negative binomial, and a questionnaire with paired sera gave the share of the "
            "infected who consulted (p1) and the share of consultations that were infections (p2)."
        )
    if analysis.method == "lab":
        return (
            "In the lab method, sentinel doctors' counts were Poisson, weekly swabs gave the share "
            "that were infections, as a random walk on the logit scale, and the questionnaire gave "
            "the share of the infected who consulted."
        )
    once = "questionnaire" in analysis.uses and not cohort_is_new(settings, tables)
    return (
        f"The joint method put one p behind {listed([_TABLES[role] for role in analysis.uses])}"
        + (", counting the cohort's seroconversions once." if once else ".")
    )
