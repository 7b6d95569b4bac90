"""Results stored in format 1 must keep their answers. The file is never regenerated.

Each group is a fit of simulate.rain_grid(20, (2, 3), seed=7), as the release wrote it. Its subgroup "answers" holds
what that release then answered from the reopened fit.
"""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import ROOT, flags, same_levels

PATH = ROOT / "tests" / "data" / "format_1.nc"
KINDS = ["default", "regions_and_seasons", "paper", "block_maxima", "peaks_over_threshold"]


@pytest.mark.parametrize("kind", KINDS)
def test_stored_fit_keeps_its_answers(kind):
    fit, answers = (xr.load_dataset(PATH, group=group) for group in (kind, f"{kind}/answers"))
    assert fit.xstablesums_format == 1 and "all_dry" in flags(fit.status)
    same_levels(fit.stablesums.return_level(fit.return_period), fit, rtol=1e-5)
    same_levels(fit.stablesums.return_level(answers.return_period), answers, rtol=1e-5)
    np.testing.assert_allclose(fit.stablesums.return_period(100), answers.period_of_100, rtol=1e-5)
    np.testing.assert_allclose(
        fit.stablesums.change(fit, answers.return_period).ratio_upper,
        answers.ratio_upper,
        rtol=1e-5,
    )


def test_stored_parameters_mean_what_the_manual_says():
    fit = xr.load_dataset(PATH, group="paper").isel(lat=1, lon=1).sel(return_period=50)
    below = (1 - 1 / (50 * fit.steps_per_year * fit.spatial_weight)) ** fit.block_length
    power = stats.landau.ppf(below, fit.stable_location, fit.stable_scale)
    assert fit.return_level == pytest.approx(
        float(fit.normaliser * power ** (1 / fit.tail_index)), rel=1e-6
    )
