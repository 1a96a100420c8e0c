"""Draw the figures of the microclimate example: `python microclimate.py RESULTS FOLDER`."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from PIL import Image

results, pictures = map(Path, sys.argv[1:])
plt.rcParams.update(
    {"font.size": 8, "legend.frameon": False, "figure.constrained_layout.use": True}
)


def read(folder, index):
    table = pd.read_parquet(results / folder / "plots", filters=[("id", "==", "plot_1")])
    return table.set_index(index)


def save(figure, name):
    figure.savefig(pictures / name, dpi=90)
    Image.open(pictures / name).quantize(64).save(pictures / name, optimize=True)


hours, ground = read("hourly", "time"), read("microclimate", "time")
days = slice("2021-07-10", "2021-07-13")
figure, (light, heat) = plt.subplots(2, figsize=(7, 4.2), sharex=True)
hours.loc[days, ["rsds_direct", "rsds_diffuse", "rlds"]].plot(ax=light, ylabel="W m-2")
levels = ["tsoil_0cm", "tsoil_5cm", "tsoil_50cm", "tas_10cm", "tas"]
ground.assign(tas=hours["tas"]).loc[days, levels].plot(ax=heat, ylabel="°C", xlabel="UTC")
for axes in light, heat:
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
light.set_title("Four days at plot_1 (synthetic data)")
save(figure, "microclimate-days.png")

figure, (soil, sums) = plt.subplots(1, 2, figsize=(8, 2.8))
ground[["tsoil_5cm", "tsoil_50cm"]].resample("D").mean().plot(
    ax=soil, ylabel="Daily mean, °C", xlabel=""
)
read("degree_days", "date")[["air_sum", "soil_sum"]].plot(
    ax=sums, ylabel="°C d above 5 °C", xlabel=""
)
sums.axhline(500, color="grey", linestyle=":")
figure.suptitle("A year at plot_1 (synthetic data)")
save(figure, "microclimate-year.png")
