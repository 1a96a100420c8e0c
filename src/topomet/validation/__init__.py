"""How wrong the dataset is: stations predicted from the others, and the scores of that."""

from topomet.validation.holdouts import cross_validate
from topomet.validation.scores import score

__all__ = ["cross_validate", "score"]
