name: Synthetic valley
sources:
  - {name: synthetic, kind: files, stations: stations.csv, observations: observations.csv}
terrain: {dem: dem.tif}
targets:
  plots: {points: plots.csv}

hourly:
microclimate:
  heights: [0.1]
  depths: [0, 0.05, 0.5]
  degree_days:
    - {name: air, lower: 5, upper: 30, thresholds: [500]}
    - {name: soil, lower: 5, depth: 0.05, thresholds: [500]}
