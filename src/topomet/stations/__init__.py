"""Station networks: the dataset, and how it is read, merged and checked."""

from topomet.stations.network import make_network, station_table

__all__ = ["make_network", "station_table"]
