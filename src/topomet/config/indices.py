"""The indices that `summarize` can give."""

from topomet.core.parts import Index

PARTS = [
    Index(
        "water_balance",
        "Precipitation minus potential evapotranspiration",
        run="topomet.analysis.indices:water_balance",
        needs=("pr", "pet"),
        units="mm",
    ),
    Index(
        "concentration",
        "Daily precipitation concentration index",
        run="topomet.physics:precipitation_concentration",
        needs=("pr",),
        pooled=True,
    ),
    Index(
        "erosivity",
        "Rainfall erosivity",
        run="topomet.analysis.indices:total_and_wettest_day",
        finish="topomet.analysis.indices:erosivity",
        needs=("pr",),
        units="MJ mm ha-1 h-1",
    ),
]
