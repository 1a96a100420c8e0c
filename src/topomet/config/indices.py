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
    Index(
        "snow_days",
        "Days of snow cover, with 1 mm of water or more",
        run="topomet.analysis.indices:snow_days",
        needs=("swe",),
        units="d",
    ),
    Index(
        "peak_swe",
        "Greatest snow water equivalent",
        run="topomet.analysis.indices:peak_swe",
        needs=("swe",),
        units="mm",
    ),
    Index(
        "melt_out",
        "First day without snow after its peak, in days after the period's first",
        run="topomet.analysis.indices:melt_out",
        needs=("swe",),
        units="d",
    ),
]
