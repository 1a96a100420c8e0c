"""Bias correction of climate models: `extract`, `train`, `adjust`, and `evaluate`."""

from topomet.correction.change import mean_change, summarise_ensemble
from topomet.correction.evaluation import evaluate
from topomet.correction.training import Trained, adjust, train
from topomet.gridded.files import extract

__all__ = ["Trained", "adjust", "evaluate", "extract", "mean_change", "summarise_ensemble", "train"]
