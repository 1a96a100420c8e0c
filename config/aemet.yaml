# A dataset that is kept up to date: AEMET and Meteocat stations over the Montseny massif.
#
#   export AEMET_API_KEY=...                    # never in this file
#   topomet run config.yaml                     # once
#   topomet refresh --fetch-only config.yaml    # every 6 hours: collects recent hours
#   topomet refresh config.yaml                 # every night
name: montseny

period: {start: 2024-01-01, end: latest}

sources:
  # Where two sources report one station, the first listed is trusted.
  - kind: meteocat             # through the open-data portal, which needs no key
  - kind: aemet
    margin: 50                 # km around the targets
    # ids: ["0076", 0200E]     # or choose by id; `topomet stations aemet` lists them
    refresh_days: 30           # a refresh asks again for at least this many days
    recent_hours: true         # hours stand in for the four or so days not yet published
    # key_variable: AEMET_API_KEY
    # requests_per_minute: 30  # lower it if AEMET keeps throttling you

# AEMET's rain day runs from 07 to 07 UTC, so what falls before 07 h is dated a day early. The run
# measures the lag. Moving a share of each day's rain removes it, but spreads showers over two days.
# merge:
#   rain_shift: {aemet: 0.3}

terrain:
  dem: copernicus

targets:
  massif:
    grid:
      crs: EPSG:25831
      resolution: 500
      box: [435000, 4615000, 465000, 4640000]   # west, south, east, north, in the CRS

output:
  directory: results
