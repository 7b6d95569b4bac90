"""What made a result, in words: the one source of a fit's title, its references and its method statement."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from xstablesums._version import __version__
from xstablesums.estimator import constants, methods

STATEMENT = "method_statement"

_PAPER = (
    "Buriticá, G. and Naveau, P.: "
    "Stable sums to infer high return levels of multivariate rainfall time series."
)
_HOSKING = (
    "Hosking, J. R. M., Wallis, J. R. and Wood, E. F. (1985): Estimation of the generalized extreme-value "
    "distribution by the method of probability-weighted moments. Technometrics, 27, 251-261."
)
_L_MOMENTS = (
    "Hosking, J. R. M. (1990): L-moments: analysis and estimation of distributions using linear combinations of "
    "order statistics. Journal of the Royal Statistical Society B, 52, 105-124."
)
_FOR_THE_CHECK = f"For the check by stable sums only: {_PAPER}"
_AS_A_BASELINE = f"A baseline for comparison in: {_PAPER}"

_GPD = (
    "a generalised Pareto distribution (GPD), fitted to {values} with {prior} and averaged with a power law, "
    "which stable sums (Buriticá and Naveau) only {role}"
)
_BY_L_MOMENTS = (
    "fitted by L-moments to the annual maxima of the years that are "
    f"at least {constants.COMPLETE_YEAR:.0%} complete"
)
_GEV = f"a generalised extreme value (GEV) distribution, {_BY_L_MOMENTS} (Hosking et al., 1985)"
_GUMBEL = f"a Gumbel distribution, {_BY_L_MOMENTS} (Hosking, 1990)"
_JOINED = (
    "the curves of the durations were then given one shape and smoothed so that none cross, "
    "and any shorter records borrowed from the longer"
)
_OF_MAXIMA = "the L-moments of each site's annual maxima (Hosking et al., 1985)"
_OF_BOTH = f"{_OF_MAXIMA}, blended with those of {_GPD}"
_KRIGED = "these were then kriged between the sites"
_AVERAGED = (
    "these were then averaged over each region, by area or with equal weights for stations, "
    "to give the curve of its typical site"
)


class _Words(NamedTuple):
    title: str
    how: str
    references: tuple[str, ...]


_DEFAULT_TITLE = "a generalised Pareto fit with a prior on its shape"
# By the meanings of the variable ``algorithm``.
_WORDS = {
    "default": _Words(_DEFAULT_TITLE, _GPD, (_FOR_THE_CHECK,)),
    "default_of_format_1": _Words(
        "a generalised Pareto fit, extended by stable sums",
        "a generalised Pareto distribution (GPD), fitted to {values} with {prior}, "
        "and extended to long periods by stable sums (Buriticá and Naveau)",
        (f"For the extension by stable sums only: {_PAPER}",),
    ),
    "paper": _Words(
        "the stable sums method of Buriticá and Naveau",
        "the stable sums method of Buriticá and Naveau as published, in which a stable distribution is fitted to "
        "block sums of the rain raised to its tail index{tuning}",
        (_PAPER,),
    ),
    "yearly_maxima": _Words("a GEV fit to annual maxima", _GEV, (_HOSKING,)),
    "joint_yearly_maxima": _Words(
        "a GEV fit to the annual maxima of all durations together",
        f"{_GEV}; {_JOINED}",
        (_HOSKING,),
    ),
    "gumbel": _Words("a Gumbel fit to annual maxima", _GUMBEL, (_L_MOMENTS,)),
    "joint_gumbel": _Words(
        "a Gumbel fit to the annual maxima of all durations together",
        f"{_GUMBEL}; {_JOINED}",
        (_L_MOMENTS,),
    ),
    "block_maxima": _Words(
        "a GEV fit to block maxima",
        "a generalised extreme value (GEV) distribution, fitted to the maxima of short blocks of time and "
        "corrected for storms that last several steps",
        (_AS_A_BASELINE,),
    ),
    "peaks_over_threshold": _Words(
        "a generalised Pareto fit to peaks over a threshold",
        "a generalised Pareto distribution (GPD), fitted without a prior to the peaks of the storms that exceed "
        "a high threshold",
        (_AS_A_BASELINE,),
    ),
    "smooth_stable_sums": _Words(
        "kriging of generalised Pareto fits and annual maxima",
        f"{_OF_BOTH}; {_KRIGED}",
        (_HOSKING, _FOR_THE_CHECK),
    ),
    "smooth_yearly_maxima": _Words(
        "kriging of the L-moments of annual maxima", f"{_OF_MAXIMA}; {_KRIGED}", (_HOSKING,)
    ),
    "regional_stable_sums": _Words(
        "regional means of generalised Pareto fits and annual maxima",
        f"{_OF_BOTH}; {_AVERAGED}",
        (_HOSKING, _FOR_THE_CHECK),
    ),
    "regional_yearly_maxima": _Words(
        "regional means of the L-moments of annual maxima",
        f"{_OF_MAXIMA}; {_AVERAGED}",
        (_HOSKING,),
    ),
}
_SEVERAL = "several methods"
# Earlier releases ended a title with the name that ``method=`` took.
_ENDINGS = (
    _SEVERAL,
    *(each.title for each in _WORDS.values()),
    *(name.replace("_", " ") for name in methods.NAMES),
)


def is_automatic(title: str) -> bool:
    """Whether it is the title that a fit was given, and not the user's."""
    return bool(re.fullmatch(f"Return levels of .* by ({'|'.join(_ENDINGS)})", title))


def meanings(algorithms: Iterable[float]) -> list[str]:
    """Defaults that are no longer registered were of the same kind as today's."""
    found = (methods.MEANINGS.get(int(number), "default") for number in algorithms if number)
    return sorted(set(found))


def _prior(arguments: Mapping[str, Any], is_current: bool) -> dict[str, str]:
    """Today's constants may not be those of an earlier release."""
    if not is_current:
        return {"values": "the largest values", "prior": "a prior on its shape"}
    mean, deviation = constants.SHAPE_PRIOR_MEAN, constants.SHAPE_PRIOR_SD
    values = f"about {constants.EXCEEDANCES_A_YEAR} of the largest values a year"
    prior = f"a normal prior of {mean:g} ± {deviation:g} on its shape"
    if arguments.get("durations"):
        values += " (fewer for long durations)"
        prior += " (lower beyond a day)"
    return {"values": values, "prior": prior}


def _tuning(arguments: Mapping[str, Any]) -> str:
    given = {name: arguments.get(name, "auto") for name in ("k", "tail_index", "block_length")}
    said = [
        f"{name} set by region" if isinstance(value, Mapping) else f"{name} = {value}"
        for name, value in given.items()
        if value != "auto"
    ]
    if arguments.get("method") == methods.PUBLISHED and given["k"] == given["tail_index"] == "auto":
        said.append(
            f"k at {constants.PAPER_VALUES_A_YEAR} values a year, at most {constants.PAPER_WET_SHARE:.0%} of the "
            f"wet steps and at least {constants.MIN_SAMPLE}"
        )
    return f", with {' and '.join(said)}" if said else ""


def _options(arguments: Mapping[str, Any], used: list[str]) -> str:
    """A sentence on what else shaped the levels, if anything did."""
    predictors, pool, prior = (
        arguments.get(name) or () for name in ("predictors", "pool", "scaling_prior")
    )
    is_numeric = prior and not isinstance(prior, str)
    known = "of {:g} ± {:g}% a unit".format(*prior) if is_numeric else "for each site"
    clauses = [
        (
            arguments.get("regions")
            and not all(n.startswith(("smooth", "regional")) for n in used),
            "the sites of a region were fitted together, apart from any whose gaps or values set them apart",
        ),
        (
            predictors and any(name.startswith("smooth") for name in used),
            f"the kriging also follows {', '.join(predictors)}",
        ),
        (
            arguments.get("sliding"),
            "depths of fixed readings were raised to those of a sliding window (Young and McEnroe, 2003)",
        ),
        (pool, f"the series along {', '.join(map(str, pool))} were pooled as one climate"),
        (
            arguments.get("covariate"),
            f"the levels change with {arguments.get('covariate')}, whose trend was taken out before the fit "
            "and put back in the answers",
        ),
        (
            arguments.get("is_joined"),
            "the fit was joined with others of another tuning or prior, so see its statement before the join",
        ),
        (prior, f"that trend was given a prior {known}, so it is not the record's finding alone"),
    ]
    text = "; ".join(clause for applies, clause in clauses if applies)
    return f" {text[0].upper()}{text[1:]}." if text else ""


def _numbered(texts: list[str], separator: str) -> str:
    return separator.join(f"({i}) {text}" for i, text in enumerate(texts, 1))


def of_fit(
    used: list[str], arguments: Mapping[str, Any], version: str, is_current: bool = True
) -> dict[str, str]:
    """The attributes that say what made a fit. ``used`` are the meanings of its algorithms."""
    words = [_WORDS[name] for name in used]
    details = _prior(arguments, is_current and version == __version__)
    details["role"] = "check" if is_current else "check and adjust in its rate"
    hows = [each.how.format(**details, tuning=_tuning(arguments)) for each in words]
    title, how = words[0].title, hows[0]
    if len(words) > 1:
        title, how = (
            _SEVERAL,
            f"{_SEVERAL}, as the variable algorithm tells: {_numbered(hows, '; ')}",
        )
    package = f"xstablesums {version}".strip()
    return {
        "title": f"Return levels of {arguments.get('variable')} by {title}",
        "references": "\n".join(dict.fromkeys(ref for each in words for ref in each.references)),
        STATEMENT: f"Return levels were estimated with {package} from {how}.{_options(arguments, used)}",
    }


def of_parts(*parts: Mapping[Any, Any]) -> dict[str, str]:
    """For what is made of these results, from their attributes. Answers of earlier releases have no statement."""
    known = [each for each in parts if STATEMENT in each]
    if not known:
        return {}
    texts = list(
        dict.fromkeys(each.get(STATEMENT, "The method was not recorded.") for each in parts)
    )
    several = f"This rests on fits that differ. {_numbered(texts, ' ')}"
    references = (line for each in known for line in each.get("references", "").splitlines())
    return {
        "references": "\n".join(dict.fromkeys(references)),
        STATEMENT: texts[0] if len(texts) == 1 else several,
    }
