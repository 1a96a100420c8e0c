"""Loggers in a build, and in the refresh that follows."""

import numpy as np
import pandas as pd
from support.project import QUICK, Project, assert_consistent, jobs, topomet


def test_a_logger_corrects_its_plot_alone_and_new_days_leave_the_past(tmp_path):
    plots = {"points": "plots.csv"}
    project = Project.create(
        tmp_path, ("2021-11-01", "2022-03-31"), targets={"plots": plots, "twins": plots}, **QUICK
    )
    project.run()
    plain = project.weather()
    logged = plain.loc[plain["id"] == "plot_1", ["id", "date", "tasmin"]]
    logged = logged.assign(tasmin=logged["tasmin"] - 3)
    logged[:120].to_csv(tmp_path / "loggers.csv", index=False)
    loggers = {"observations": "loggers.csv", "use_measured": True}
    project.configure(targets={"plots": plots | {"loggers": loggers}, "twins": plots})
    assert "plots, loggers: 1 stations" in topomet("check", project.config)

    output = project.run()
    assert not [job for job in jobs(output) if "twins" in job or "prepare" in job]
    assert "tasmin    1 of 1 corrected" in output and "--recalibrate" not in output
    first, at_plot = project.weather(), plain["id"] == "plot_1"
    assert_consistent(first)
    pd.testing.assert_frame_equal(first[~at_plot], plain[~at_plot])
    np.testing.assert_allclose(first["tasmin"][at_plot], logged["tasmin"], atol=0.15)
    assert (first["pet"] != plain["pet"])[at_plot].mean() > 0.5
    gain = pd.read_csv(project.results / "loggers" / "gain.csv")
    assert gain.iloc[0, :4].tolist() == ["plots", "plot_1", "tasmin", 120] and gain["gain"][0] > 0.9
    assert 'id="loggers"' in (project.results / "report.html").read_text("utf-8")

    logged.iloc[120:, 2] -= 1
    logged.to_csv(tmp_path / "loggers.csv", index=False)
    output = project.run(verb="refresh")
    assert "days of plot_1 are new" in output and "--recalibrate" in output
    assert [job for job in jobs(output) if "interpolate" in job] == ["interpolate plots 2022 0"]
    np.testing.assert_allclose(project.weather()["tasmin"][at_plot], logged["tasmin"], atol=0.006)
