"""The package's warnings, and how they are raised."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class AccuracyWarning(UserWarning):
    """Rounding may have moved the coefficients by over 1e-9, or their variances by over 1e-6, relatively."""


class DegenerateFitWarning(UserWarning):
    """The estimated covariances are degenerate, so the path and its bands are not to be trusted."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's own line, however deep in the package the cause was found."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
