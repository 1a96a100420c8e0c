"""Quality control of station records."""

from topomet.qc.fill import fill_gaps
from topomet.qc.run import Checked, check_network

__all__ = ["Checked", "check_network", "fill_gaps"]
