"""An attack-rate fit in words, tables and figures."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from flustan.choices.parameters import priors_by_element
from flustan.models.attack_rate.consultations import reports_of, swabs_by_week
from flustan.models.attack_rate.findings import differences, disagreeing
from flustan.models.attack_rate.methods import age_labels, analyses, side_check, survey_rounds
from flustan.models.attack_rate.parameters import priors_from_2009
from flustan.models.attack_rate.predictions import name_of
from flustan.models.attack_rate.scoring import scored
from flustan.models.attack_rate.wording import ASSUMPTIONS, TITLES, methods_paragraph
from flustan.models.interface import Design
from flustan.report.content import Figure, Section, Story, Table
from flustan.report.wording import estimate, listed, lowest_and_highest, number, percent
from flustan.results.records import Fit
from flustan.results.summaries import QUANTILES, quantile_columns

Block = str | Figure | Table
_INTERVALS = "medians with 50% and 95% intervals"
_DERIVED = {
    "p_simple": "the plain ratio of counts",
    "p_weighted": "share infected, at the population's mix of ages",
    "p_age": "share of an age group infected",
    "p2": "share of ILI consultations that are infections",
    "infected": "people infected",
    "consultations": "ILI consultations in the population",
    "infected_consultations": "those of them by the infected",
    "cohort_infected": "the questionnaire's people who were infected",
    "cohort_infected_consulted": "those of them who consulted",
    "p2_week": "share of ILI that was infection, in the week that ends on that date",
}


def headlines(design: Design, fit: Fit) -> list[str]:
    methods, summary = design.settings.method, fit.summary
    sentences = []
    for method in methods:
        text = f"{TITLES[method]}: {estimate(summary, f'p[{method}]', percent)} were infected."
        weighted = f"p_weighted[{method}]"
        if weighted in fit.draws and not np.allclose(
            fit.draws[weighted], fit.draws[f"p[{method}]"]
        ):
            text += f" Weighted to the population's ages, {estimate(summary, weighted, percent)}."
        if f"infected[{method}]" in fit.draws:
            text += f" That is about {number(fit.draws[f'infected[{method}]'].median())} people."
        if method == side_check(design.settings, design.tables):
            text += " These are the same sera, unlinked: a check, not the estimate to report."
        sentences.append(text)
    if pairs := disagreeing(design, fit):
        sentences.append(f"The methods disagree: {listed(pairs)}.")
    elif len(differences(design, fit)):
        sentences.append("No two methods differ by more than chance explains.")
    sentences += _about_ages(design, fit)
    if borrowed := priors_from_2009(design):
        sentences.append(
            f"The prior{'s' * (len(borrowed) > 1)} for {listed(borrowed)} "
            f"{'come' if len(borrowed) > 1 else 'comes'} from studies of the 2009 pandemic virus "
            "and of earlier ones. For another virus or assay, give your own with --prior."
        )
    return sentences


def _about_ages(design: Design, fit: Fit) -> list[str]:
    plan = [each for each in analyses(design.settings, design.tables) if each.aged]
    if not plan:
        return []
    method = scored(plan)[0].method
    keys = {age: f"p_age[{method},{age}]" for age in age_labels(design.tables)}
    keys = {age: key for age, key in keys.items() if key in fit.draws}
    low, high = lowest_and_highest(fit.summary, keys)
    text = (
        f"By age, the {method} estimate runs from {estimate(fit.summary, keys[low], percent)} at "
        f"{low} to {estimate(fit.summary, keys[high], percent)} at {high}."
    )
    if "populations" not in design.tables:
        text += " The total is for the sample's mix of ages; --populations weights it."
    return [text]


def story(design: Design, fit: Fit) -> Story:
    settings = design.settings
    first = scored(analyses(settings, design.tables))[0].method
    assumptions: list[Block] = [f"{TITLES[m]} ({m}). {ASSUMPTIONS[m]}" for m in settings.method]
    if len(settings.method) > 1:
        assumptions.append(
            f"Each method has its own posterior. LOO, DIC and BIC are those of the {first} method, "
            "as are the parameters other than p in the figures of priors, pairs and traces."
        )
    keys = [f"{name}[{first}]" for name in ("p", "sensitivity", "titre_sensitivity", "p1", "p2")]
    return Story(
        opening=[
            Section("The share infected", list(_side_by_side(design, fit))),
            Section("By age", list(_by_age(design, fit))),
            Section("What each method assumes", assumptions),
        ],
        predictions=[*_sera(design, fit), *_surveillance(design, fit)],
        sections=[],
        methods=methods_paragraph(design),
        key_variables=keys,
        plotted=[
            key
            for key in priors_by_element(design.parameters)
            if key.startswith("p[") or f"[{first}" in key
        ],
        meanings={
            name: text for name, text in _DERIVED.items() if name in fit.posterior["posterior"]
        },
    )


def _shares(fit: Fit, keys: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """The quantiles of those variables that exist, each with its `method` and `group`."""
    rows = fit.summary.set_index("variable")
    kept = {key: labels for key, labels in keys.items() if key in rows.index}
    labels = pd.DataFrame(kept.values(), list(kept), ["method", "group"])
    return labels.join(rows[list(QUANTILES)])


def _interval(fit: Fit, key: str, form: Callable[[float], str] = percent) -> str:
    if key not in fit.draws:
        return ""
    low, middle, high = map(form, fit.draws[key].quantile([0.025, 0.5, 0.975]))
    return middle if low == high else f"{middle} ({low} to {high})"


def _side_by_side(design: Design, fit: Fit) -> Iterator[Block]:
    from flustan.models.attack_rate.figures import intervals_plot

    methods = design.settings.method
    if len(methods) > 1:
        rows = _shares(fit, {f"p[{method}]": (method, method) for method in methods})
        simple = [fit.draws.get(f"p_simple[{method}]", [np.nan])[0] for method in methods]
        rows["mark"] = np.where(np.abs(np.subtract(simple, 0.5)) <= 0.5, simple, np.nan)
        caption = f"The share infected by each method: {_INTERVALS}. A cross is the plain ratio."
        yield Figure("methods", caption, lambda: intervals_plot(rows, "Infected"), 3.0)
    columns = {
        "Infected": ("p", percent),
        "Plain ratio": ("p_simple", percent),
        "Weighted by age": ("p_weighted", percent),
        "People infected": ("infected", number),
        "ILI consultations": ("consultations", number),
    }
    cells = {
        title: [_interval(fit, f"{name}[{method}]", form) for method in methods]
        for title, (name, form) in columns.items()
    }
    yield Table(
        "Medians with 95% intervals. The plain ratio is the paper's simplified estimate, which "
        "has no interval and can fall outside 0 to 100%.",
        pd.DataFrame({"Method": methods, **{k: v for k, v in cells.items() if any(v)}}),
    )
    if len(gaps := differences(design, fit)):
        frame = {
            "Methods": gaps["one"] + " less " + gaps["other"],
            "Percentage points": [
                f"{100 * row.median:+z.1f} ({100 * row.low:+z.1f} to {100 * row.high:+z.1f})"
                for row in gaps.itertuples()
            ],
            "Chance that the first is higher": gaps["higher"].map(percent),
        }
        yield Table(
            "Differences, with 95% intervals, taking the posteriors as independent. Methods that "
            "share data err together, so for them these intervals are too wide.",
            pd.DataFrame(frame),
        )


def _by_age(design: Design, fit: Fit) -> Iterator[Block]:
    from flustan.models.attack_rate.figures import intervals_plot

    ages, methods = age_labels(design.tables), design.settings.method
    rows = _shares(fit, {f"p_age[{m},{age}]": (m, age) for age in ages for m in methods})
    if rows.empty:
        return
    caption = f"The share infected in each age group: {_INTERVALS}. " + (
        "Each group borrows from the others, the more so the smaller it is."
        if design.settings.ages == "hierarchical"
        else "Each group stands alone, so a small one is pulled towards its prior."
    )
    yield Figure("ages", caption, lambda: intervals_plot(rows, "Infected"), 3.2)
    cells = {m: [_interval(fit, f"p_age[{m},{age}]") for age in ages] for m in methods}
    frame = pd.DataFrame({"Age": ages, **{m: own for m, own in cells.items() if any(own)}})
    yield Table("Medians with 95% intervals.", frame)


def _sera(design: Design, fit: Fit) -> Iterator[Block]:
    from flustan.models.attack_rate.figures import intervals_plot

    tables, panels = design.tables, {}
    if "pairs" in tables:
        panels["seroconverted"] = ("Seroconverted", tables["pairs"]["n"].to_numpy())
    if "surveys" in tables:
        rounds = survey_rounds(tables["surveys"])
        panels["high_pre"] = ("High titre before", rounds["n_pre"].to_numpy())
        panels["high_post"] = ("High titre after", rounds["n_post"].to_numpy())
    frames = []
    for counted, (title, n) in panels.items():
        for method in design.settings.method:
            if (name := name_of(method, counted)) in fit.posterior["observed_data"]:
                seen, people = fit.posterior["observed_data"][name], np.maximum(n, 1)
                shares = fit.posterior["posterior_predictive"][name].to_numpy() / people
                labels = {
                    "panel": title,
                    "method": method,
                    "group": seen[str(seen.dims[0])].to_numpy(),
                }
                columns = {"mark": seen.to_numpy() / people, **quantile_columns(shares)}
                frames.append(pd.DataFrame(labels | columns)[n > 0])
    if frames:
        yield Figure(
            "sera",
            f"The sera by age (crosses), and what each method would expect of them: {_INTERVALS}.",
            lambda: intervals_plot(pd.concat(frames, ignore_index=True), "Share of sera"),
            3.2,
        )


def _surveillance(design: Design, fit: Fit) -> Iterator[Block]:
    from flustan.report.curves import curve_plot
    from flustan.report.theme import percents

    def curve(*names: str) -> pd.DataFrame | None:
        found = [name for name in names if name in set(fit.series["series"])]
        return fit.series[fit.series["series"] == found[0]] if found else None

    settings, tables, quantiles = design.settings, design.tables, list(QUANTILES)
    if "gp" not in tables:
        return
    reports = reports_of(tables["gp"])
    unit = "a day" if reports.days == 1 else "a week"
    if (ili := curve("ili[gp]", "ili[joint]")) is not None:
        ili[["observed", *quantiles]] = ili[["observed", *quantiles]].div(reports.doctors, axis=0)
        yield Figure(
            "reports",
            f"ILI for each doctor (points), and what {ili['series'].iloc[0][4:-1]} would expect: "
            f"{_INTERVALS}. The band is level by design: the method estimates only the total.",
            lambda: curve_plot(ili, f"ILI for each doctor, {unit}"),
            2.8,
        )
    elif (daily := curve("consultations[lab]")) is not None:
        plain = reports.ili[:, 0] / reports.doctors / settings.doctor_share
        daily.loc[daily.index[reports.seen], "observed"] = plain
        yield Figure(
            "reports",
            f"ILI consultations in the population: the reports scaled up (points), {_INTERVALS}.",
            lambda: curve_plot(daily, f"Consultations {unit}"),
            2.8,
        )
    if (shares := curve("p2_week[lab]", "p2_week[joint]")) is not None:
        weeks = swabs_by_week(tables["gp"], tables["lab"])
        shares["observed"] = (weeks["positive"] / weeks["tested"]).to_numpy()
        yield Figure(
            "swabs",
            "The share of each week's swabs that were positive (points), and the share of its ILI "
            f"that was infection: {_INTERVALS}. That lies higher, since a swab can miss.",
            lambda: curve_plot(shares, "Share of ILI", labels=percents, limits=(0, None)),
            2.8,
        )
