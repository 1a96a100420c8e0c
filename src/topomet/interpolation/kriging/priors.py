"""What is assumed of a field before its stations are seen. Lengths are kilometres."""

from collections.abc import Iterable

from topomet.interpolation.kriging.covariance import Terms
from topomet.interpolation.kriging.likelihood import Prior


def usual_lapse(name: str) -> float:
    """Change with height [degC per km]. Fields other than these are taken to have none."""
    return {"tasmin": -5.0, "tasmax": -6.5, "tas": -6.0, "tdew": -5.0}.get(name, 0.0)


def of_rain_normals(covariates: Iterable[str]) -> Prior:
    """That of a day's rain, and a little of the terrain, which shows only in the long run."""
    daily = prior("rain", ())
    daily.terms["trend"]["variances"] |= {"log_height": 0.05, **dict.fromkeys(covariates, 0.01)}
    return daily


def prior(kind: str, covariates: Iterable[str]) -> Prior:
    """The prior of a covariance. Only ratios of variances matter, so all but rain share one.

    `trend` is the regression; `local` holds basins and cold pools; `regional` bends the profile
    over a whole region; `slopes` lets the effects of height and terrain vary from place to place.
    """
    covariates = list(covariates)
    if kind == "rain":
        terms: Terms = {
            "trend": {"variances": {"height": 0.3, "position": 0.05}, "ranges": {}},
            "local": {"variances": {"level": 0.5}, "ranges": {"distance": 40, "height": 1.5}},
            "regional": {
                "variances": {"level": 1},
                "ranges": {"distance": 100, "height": 6},
                "smooth": True,
            },
        }
        return Prior(0.1, terms, days=60)
    terms = {
        "trend": {
            "variances": {
                "height": 10,
                "log_height": 0.3,
                "position": 0.3,
                **dict.fromkeys(covariates, 0.04),
            },
            "ranges": {},
        },
        "local": {
            "variances": {"level": 0.4, "log_height": 0.4},
            "ranges": {"distance": 25, "height": 0.4, "log_height": 3},
        },
        "regional": {
            "variances": {"level": 2, "log_height": 1},
            "ranges": {"distance": 150, "height": 2, "log_height": 8},
            "smooth": True,
        },
        "slopes": {
            "variances": {"height": 1, **dict.fromkeys(covariates, 0.04)},
            "ranges": {"distance": 100, "height": 1},
        },
    }
    return Prior(0.5, terms, days=3)
