"""What is assumed of a field before its stations are seen. Lengths are kilometres."""

from collections.abc import Iterable

from topomet.interpolation.kriging.covariance import Terms
from topomet.interpolation.kriging.likelihood import Prior

LAPSE_RATES = {"tasmin": -5.0, "tasmax": -6.5, "tas": -6.0, "tdew": -5.0}
"""Usual change with height [degC per km]. Other fields are taken to have none."""


def prior(kind: str, covariates: Iterable[str]) -> Prior:
    covariates = list(covariates)
    if kind == "rain":
        terms: Terms = {
            "trend": {"variances": {"height": 0.3, "position": 0.05}, "ranges": {}},
            "local": {"variances": {"level": 0.5}, "ranges": {"distance": 40, "height": 3}},
            "regional": {
                "variances": {"level": 1},
                "ranges": {"distance": 100, "height": 6},
                "smooth": True,
            },
        }
        return Prior(0.1, terms, days=30)
    terms = {
        "trend": {
            "variances": {"height": 5, "position": 0.5, **dict.fromkeys(covariates, 0.05)},
            "ranges": {},
        },
        "local": {
            "variances": {"level": 0.7},
            "ranges": {"distance": 25, "height": 0.4, "log_height": 3},
        },
        "regional": {
            "variances": {"level": 2},
            "ranges": {"distance": 150, "height": 3},
            "smooth": True,
        },
        "layers": {"variances": {"level": 0.4}, "ranges": {"distance": 300, "log_height": 2}},
        "slopes": {
            "variances": {"height": 1, **dict.fromkeys(covariates, 0.02)},
            "ranges": {"distance": 100},
        },
    }
    return Prior(0.5, terms, days=3)
