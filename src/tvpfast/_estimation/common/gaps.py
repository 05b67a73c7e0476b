"""What missing values cost a model with lags."""

from typing import NamedTuple

import numpy as np

from .regression import Regression

_FEW = 10  # dates, whose loss is not worth a word unless they are most of the sample
# Beyond the incomplete rows, a loss is large if it is this share of the complete ones, as with blank weekends,
_LARGE_SHARE = 0.15
# or if it is a smaller share, but this many times the incomplete rows, as with scattered gaps and long lags.
_SMALL_SHARE, _MULTIPLE = 0.05, 1.5

DROP_THEM = "if those rows are days with no data, such as weekends, remove them with dropna() before any transformation"


class Gaps(NamedTuple):
    """Counts among the dates of the path."""

    dates: int
    incomplete: int  # rows with a missing value
    lost: int  # complete rows that have one of those among their lags

    @property
    def costly(self) -> bool:
        """Whether the gaps cost many more dates than are missing."""
        share = self.lost / max(self.dates - self.incomplete, 1)
        large = share >= _LARGE_SHARE or (share >= _SMALL_SHARE and self.lost >= _MULTIPLE * self.incomplete)
        return large and self.incomplete > 0 and (self.lost >= _FEW or share > 0.5)

    def __str__(self) -> str:
        cost = self.incomplete + self.lost
        return f"gaps cost {cost} of {self.dates} dates, about {self.lost} of them complete but for their lags"


def costly_gaps(data: Regression) -> Gaps | None:
    """The counts, if gaps cost many more dates than are missing."""
    if not data.order or not np.isnan(data.y.sum()):
        return None
    first, lags = int(data.ones), data.lag_columns
    blind = np.isnan(data.design[:, first : lags.stop].sum(axis=1))
    # y is blank wherever a lag is, so a row is read from the next date's regressors: in levels, if they have them.
    # The last row has no next date, and counts as complete if its lags are not.
    latest = data.design[1:, first : lags.start if lags.start > first else first + data.k]
    incomplete = np.append(np.isnan(latest).any(axis=1), not blind[-1] and np.isnan(data.y[-1]).any())
    gaps = Gaps(len(blind), int(incomplete.sum()), int((blind & ~incomplete).sum()))
    return gaps if gaps.costly else None
