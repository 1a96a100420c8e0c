"""Quality control of station records."""

from topomet.qc.run import Checked, check_network

__all__ = ["Checked", "check_network"]
