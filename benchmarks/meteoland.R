# Times an installed meteoland on the tables in a folder, in memory. Prints point-days a second.
suppressMessages(library(meteoland))
folder <- commandArgs(trailingOnly = TRUE)[1]
points <- function(name) {
  table <- read.csv(file.path(folder, name))
  sf::st_transform(sf::st_as_sf(table, coords = c("lon", "lat"), crs = 4326), 25831)
}
weather <- points("weather.csv")
weather$dates <- as.POSIXct(weather$dates, tz = "UTC")
targets <- points("targets.csv")
interpolator <- suppressWarnings(create_meteo_interpolator(weather, verbose = FALSE))
times <- system.time(suppressWarnings(
  interpolate_data(targets, interpolator, ignore_convex_hull_check = TRUE, verbose = FALSE)
))
cat(nrow(targets) * length(unique(weather$dates)) / (times[["user.self"]] + times[["sys.self"]]))
