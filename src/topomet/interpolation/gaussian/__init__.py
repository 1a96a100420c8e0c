"""The truncated Gaussian filter of Thornton et al. (1997), as De Cáceres (2018) apply it."""

from topomet.interpolation.gaussian.surface import Gaussian as Gaussian
