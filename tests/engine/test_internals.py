"""What uses Snakemake's undocumented names hides nothing, and can do without them."""

import subprocess
import sys

import pytest

from topomet.engine import internals


def test_a_local_job_can_use_xclim_and_dask():
    pytest.importorskip("xclim")
    program = """
import topomet.engine.preload
import pandas, xarray, xclim.indices
days = {"time": pandas.date_range("2021-01-01", periods=365)}
tasmin = xarray.DataArray([-1.0] * 30 + [1.0] * 335, days, attrs={"units": "degC"}).chunk()
print(int(xclim.indices.frost_days(tasmin).compute().item()), flush=True)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "30\n"


def test_without_those_names_jobs_start_in_the_ordinary_way(monkeypatch):
    from snakemake.scheduling.job_scheduler import JobScheduler
    from snakemake.script import PythonScript

    monkeypatch.delattr(JobScheduler, "_schedule_reevalutation")
    monkeypatch.setitem(sys.modules, "snakemake.script", None)
    ordinary = PythonScript.execute_script
    internals.share_one_timer()
    internals.fork_local_jobs()
    assert PythonScript.execute_script is ordinary
    assert not hasattr(JobScheduler, "_schedule_reevalutation")


def test_the_scheduler_goes_without_pandas_until_something_uses_it():
    program = """
import sys
from topomet.engine.internals import run_snakemake
try:
    run_snakemake(["--no-such-flag"], bool)
except Exception:
    import pandas
    print("pandas.core" in sys.modules, pandas.Series([1, 2]).sum(), "pandas.core" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False 3 True\n"
