"""A tidy table, written in any supported shape and kind of file, reads back the same."""

import bz2
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import flustan

AGES = {"0-4": (0, 4), "5-14": (5, 14), "15-64": (15, 64), "65+": (65, None)}
SEEDS = range(0, 12, 3)  # each shape takes the next kind of file, so these reach all twelve


def _zip(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("about.txt", "Simulated")
        archive.writestr("data/table.csv", frame.to_csv(index=False))


def _quoted_twice(frame, path):
    lines = frame.to_csv(index=False, quoting=2).splitlines()
    path.write_text("".join('"' + line.replace('"', '""') + '"\n' for line in lines))


def _for_r(frame):
    return frame.astype({name: object for name in frame if frame[name].dtype.kind not in "if"})


def _plain_names(frame):
    return frame.rename(columns=lambda name: name.replace("-", "_").replace("+", "_plus"))


WRITERS = [
    lambda frame, path: frame.to_csv(path),
    lambda frame, path: path.write_text('# "simulated\n' + frame.to_csv(index=False, sep="\t")),
    lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv(index=False).encode())),
    lambda frame, path: path.write_bytes(bz2.compress(frame.to_csv(index=False).encode())),
    _zip,
    _quoted_twice,
    lambda frame, path: rdata.write_rds(path, _for_r(frame)),
    lambda frame, path: rdata.write_rda(path, {"study": {"data": _for_r(frame)}}),
    lambda frame, path: _plain_names(frame).to_stata(path, write_index=False),
    lambda frame, path: pyreadstat.write_sav(_for_r(_plain_names(frame)), str(path)),
    lambda frame, path: frame.to_parquet(path),
    lambda frame, path: path.write_bytes(_workbook(frame)),
]


def _workbook(frame):
    frame.to_excel(stream := io.BytesIO(), index=False)
    return stream.getvalue()


@pytest.fixture
def written(tmp_path):
    """In each seed's own kind of file, with rows and columns shuffled."""

    def written(frame, seed, name="table"):
        rng = np.random.default_rng(seed)
        frame = frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])]
        WRITERS[seed % len(WRITERS)](frame.reset_index(drop=True), tmp_path / name)
        return tmp_path / name

    return written


def split(rng, frame, counts, column, labels, total=None):
    """Share each count among the labels by chance; and keep the whole too, if it has a label."""
    shares = {
        name: rng.multinomial(frame[name], rng.dirichlet([9] * len(labels))) for name in counts
    }
    parts = [
        frame.assign(**{column: label}, **{name: shares[name][:, at] for name in counts})
        for at, label in enumerate(labels)
    ]
    return pd.concat([*parts, *[frame.assign(**{column: total})] * bool(total)], ignore_index=True)


def shapes_of_ili(rng, tidy):
    wide = tidy.pivot(index="week", columns="age", values=["ili", "covered"])
    words = {"ili": rng.choice(["ili", "cases"]), "covered": rng.choice(["pop", "covered"])}
    wide.columns = [f"{words[name]}_{age}" for name, age in wide.columns]
    ends = pd.DataFrame(tidy["age"].map(AGES).tolist(), columns=["age_min", "age_max"])
    totals = tidy.groupby("week", as_index=False)[["ili", "covered"]].sum().assign(age="total")
    return [
        (wide.reset_index(), {}),
        (tidy.drop(columns="age").join(ends), {}),
        (pd.concat([tidy, totals]), {}),
        (split(rng, tidy, ["ili", "covered"], "region", "XYZ", "All"), {"sum_over": "region"}),
        (split(rng, tidy, ["ili"], "sex", ["f", "m"]), {"sum_over": "sex"}),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_ili_and_swabs_read_back_from_any_shape(written, seed):
    rng = np.random.default_rng(seed)
    weeks = [f"2019-W{week:02}" for week in range(2, 2 + rng.integers(4, 9))]
    tidy = pd.MultiIndex.from_product([weeks, AGES], names=["week", "age"]).to_frame(index=False)
    tidy = tidy.assign(
        ili=rng.integers(0, 300, len(tidy)), covered=rng.integers(2000, 9000, len(tidy))
    )
    swabs = pd.DataFrame({"week": weeks, "tested": rng.integers(60, 99, len(weeks))})
    swabs["positive"] = rng.integers(1, 60, len(weeks))
    options = {"population": 10**6, "cumulative": False, "subtype": "any"}
    expected = flustan.check("sentinel", tidy, swabs=swabs, **options)
    assert expected["ili"]["ili"].tolist() == tidy["ili"].tolist()
    by_virus = split(rng, swabs, ["positive"], "virus", ["FLU A", "FLU B"], "total" * (seed % 2))
    for at, (shape, flags) in enumerate(shapes_of_ili(rng, tidy)):
        paths = written(shape, seed + at), written(by_virus, seed + 2 * at, "swabs")
        tables = flustan.check("sentinel", paths[0], swabs=paths[1], **options, **flags)
        for role in ("ili", "swabs"):
            pd.testing.assert_frame_equal(tables[role], expected[role])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_curve_reads_back_from_any_shape(written, seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2030-12-20", periods=rng.integers(5, 30))
    tidy = pd.DataFrame(
        {"date": days.strftime("%Y-%m-%d"), "cases": rng.integers(2, 40, len(days))}
    )
    onsets = tidy["date"].repeat(tidy["cases"]).to_frame("onset").reset_index(drop=True)
    by_age = split(rng, tidy, ["cases"], "age", list(AGES))
    by_both = split(rng, by_age, ["cases"], "place", ["East", "North", "West"], "Ruritania")
    for at, (shape, flags) in enumerate(
        [
            (tidy.set_axis(["dates", "I"], axis=1), {}),
            (tidy[["cases"]].assign(year=days.year, month=days.month, day=days.day), {}),
            (onsets.assign(id=onsets.index), {}),
            (
                by_age.pivot(index="date", columns="age", values="cases")
                .add_prefix("n_")
                .reset_index(),
                {"sum_over": "age"},
            ),
            (by_both, {"sum_over": ["place", "age"]}),
        ]
    ):
        cases = flustan.check("outbreak", written(shape, seed + at), cumulative=False, **flags)[
            "cases"
        ]
        assert (
            cases["date"].tolist() == list(days)
            and cases["cases"].tolist() == tidy["cases"].tolist()
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_titres_read_back_long_or_wide_and_as_logarithms(written, seed):
    rng = np.random.default_rng(seed)
    people = pd.DataFrame({"id": range(100, 160), "age": rng.integers(1, 90, 60)})
    levels = np.where(rng.random((3, 60)) < 0.1, np.nan, rng.integers(0, 8, (3, 60)))
    rounds = {"pre": "2009-07-01", "mid": "2009-10-01", "post": "2010-01-15"}
    rises = np.fmax(levels[1], levels[2]) - levels[0]
    found = {}
    for at, (values, flags) in enumerate([(5 * 2**levels, {}), (levels, {"log2_zero": 5})]):
        each = list(zip(rounds, values, strict=True))
        wide = people.assign(
            **{f"titre_{n}": v for n, v in each}, **{f"date_{n}": d for n, d in rounds.items()}
        )
        long = pd.concat(people.assign(round=n, date=rounds[n], titre=v) for n, v in each)
        for shape in (wide, long, long.dropna()):
            path = written(shape, seed + at + len(shape))
            pairs = flustan.check("attack-rate", path, **flags)["pairs"]
            assert pairs[["n", "seroconverted"]].sum().tolist() == [
                (~np.isnan(rises)).sum(),
                (rises >= 2).sum(),
            ]
            sera = flustan.check("serology", path, **flags)["sera"]
            assert sera["count"].sum() == np.isfinite(levels).sum()
            pd.testing.assert_frame_equal(sera, found.setdefault("sera", sera))
            pd.testing.assert_frame_equal(pairs, found.setdefault("pairs", pairs))
