"""Titles, references and method statements say what made a result."""

import pytest
import xarray as xr
from support import ROOT, no_computing, run

from xstablesums import Smooth, __version__
from xstablesums.estimator import constants

pytestmark = pytest.mark.filterwarnings("ignore:.*have a caution", "ignore:The fits share")

PRIOR = f"normal prior of {constants.SHAPE_PRIOR_MEAN} ± {constants.SHAPE_PRIOR_SD}"
PUBLISHED, CHECK = "Buriticá and Naveau as published", "For the check by stable sums only"
BY_REGION = {"regions": "basin", "per_region": True}


def said(result):
    return result.attrs["method_statement"]


@pytest.mark.parametrize(
    ("options", "title", "words", "cited"),
    [
        ({}, "prior on its shape", [PRIOR], CHECK),
        ({"method": "buritica_naveau"}, "Naveau", [PUBLISHED, "k at 3 values"], "Buriticá"),
        ({"k": 150, "regions": "basin"}, "Naveau", ["k = 150", "fitted together"], "Buriticá"),
        ({"k": {"west": 99}, "regions": "basin"}, "several methods", [PUBLISHED, PRIOR], CHECK),
        ({"k": {"west": 99, "east": 80}, "regions": "basin"}, "Naveau", ["by region"], "Buriticá"),
        ({"method": "yearly_maxima"}, "annual maxima", ["Hosking"], "Hosking"),
        ({"method": "block_maxima"}, "block maxima", ["short blocks"], "A baseline"),
        ({"method": "peaks_over_threshold"}, "threshold", ["without a prior"], "A baseline"),
        ({"regions": Smooth()}, "annual maxima", [PRIOR, "kriged"], "Hosking"),
        (BY_REGION, "annual maxima", [PRIOR, "typical site"], "Hosking"),
        (
            {"covariate": "year", "scaling_prior": (0.2, 0.1)},
            "prior on its shape",
            ["change with year", "0.2 ± 0.1%"],
            CHECK,
        ),
    ],
)
def test_each_method_is_named(stations, options, title, words, cited):
    stations["pr"] = stations.pr.variable.chunk({"station": 3})
    with no_computing():
        lazy = stations.stablesums.fit(**options)
        answer = lazy.stablesums.return_level(30)
    assert lazy.title.endswith(title) and lazy.references.startswith(cited)
    assert all(each in said(lazy) for each in [*words, f"xstablesums {__version__}"])
    assert said(answer) == said(lazy) == said(lazy.stablesums.table())
    assert answer.references == lazy.references


def test_joined_fits_and_their_parts(stations, stations_fit):
    paper = stations.stablesums.fit(k=150)
    joined = xr.concat([stations_fit, paper], "model", data_vars="all")
    for result in (joined.stablesums.rarity(60), joined.chunk().stablesums.table()):
        assert PRIOR in said(result) and PUBLISHED in said(result)
    second = joined.isel(model=1).stablesums.return_level(30)
    assert PUBLISHED in said(second) and PRIOR not in said(second)
    assert CHECK not in second.references


def test_answers_name_every_fit_behind_them(stations, stations_fit):
    paper = stations.stablesums.fit(method="buritica_naveau")
    change = paper.stablesums.change(stations_fit)
    tree = xr.DataTree.from_dict({"a": stations_fit, "b": paper})
    for result in (change, stations_fit.stablesums.adjust(change), tree.stablesums.synthesis()):
        assert said(stations_fit) in said(result) and said(paper) in said(result)
    assert said(stations_fit.stablesums.adjust(1.2)) == said(stations_fit)


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_older_formats(version, chunks):
    path = ROOT / "tests" / "data" / f"format_{version}.nc"
    with xr.open_dataset(path, group="default", chunks=chunks) as fit:
        for result in (fit.stablesums.return_level(30), fit.stablesums.table()):
            assert f"xstablesums 0.{version}" in said(result)
            assert "a prior on its shape" in said(result) and PUBLISHED not in said(result)
            assert ("extended" in said(result)) == (version == 1)


def test_the_published_algorithm_on_the_command_line(stations, tmp_path):
    rain, table = tmp_path / "rain.nc", tmp_path / "levels.csv"
    stations.to_netcdf(rain)
    options = "--method", "buritica_naveau", "--regions", "basin"
    assert run("fit", rain, *options, "-o", table).exit_code == 0
    fit = stations.stablesums.fit(method="buritica_naveau", regions="basin")
    text = table.read_text(encoding="utf-8")
    assert f"# method_statement: {said(fit)}\n" in text and f"# {fit.title}" in text


def test_diagnostics_of_the_published_algorithm(stations):
    site, published = stations.sel(station="B").stablesums, {"method": "buritica_naveau"}
    k = int(site.fit(**published).k)
    for ours, theirs in [
        (site.p_value_by_block_length(**published), site.p_value_by_block_length(k=k)),
        (site.level_by_k([k], **published), site.level_by_k([k])),
    ]:
        xr.testing.assert_equal(ours, theirs)
        assert ours.p_value.notnull().any()
    assert site.plot.qq(**published).texts[0].get_text() == site.plot.qq(k=k).texts[0].get_text()
    assert len(site.plot.level_by_k(**published).lines) > 1
    assert len(site.plot.diagnostic(**published).axes) == 4


def test_the_sums_only_check_whatever_the_history_says(stations_fit):
    statement = (
        stations_fit.assign_attrs(history="edited").stablesums.return_level(50).method_statement
    )
    assert "only check" in statement and "adjust" not in statement


def test_a_part_of_a_join_does_not_claim_the_tuning_of_the_first(stations):
    by_rule, given = (stations.stablesums.fit(method="buritica_naveau", k=k) for k in ("auto", 60))
    joined = xr.concat([by_rule, given], "tuning")
    first, second = (
        joined.isel(tuning=i).stablesums.return_level(50).method_statement for i in (0, 1)
    )
    assert "3 values a year" in first and "joined" not in first
    assert "3 values a year" not in second and "joined" in second
