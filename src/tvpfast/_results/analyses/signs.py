"""Sign restrictions, from the way that users write them."""

from collections.abc import Hashable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from ..._analysis.signs import Restrictions
from ..._labels.dates import locate_one

_SIGNS: dict[Hashable, int] = {"+": 1, "-": -1, "?": 0, 1: 1, -1: -1, None: 0}


def as_restrictions(signs: object, names: pd.Index) -> list[Restrictions]:
    """Those on each shock of ``{shock: {series: signs by horizon}}``."""
    if not isinstance(signs, Mapping) or not signs or not all(isinstance(one, Mapping) for one in signs.values()):
        raise ValueError(
            "signs must give each shock a name and the signs of some responses to it, as in "
            f"{{'supply': {{{names[0]!r}: '+'}}}}, not {signs!r}"
        )
    if len(signs) > len(names):
        raise ValueError(f"signs names {len(signs)} shocks, but {len(names)} series have only as many")
    return [_of_one_shock(responses, names, f"signs[{shock!r}]") for shock, responses in signs.items()]


def _of_one_shock(responses: Mapping[Hashable, object], names: pd.Index, argument: str) -> Restrictions:
    found = []
    for name, given in responses.items():
        series = locate_one(names, name, argument)
        found += [(h, series, sign) for h, sign in enumerate(_by_horizon(given, f"{argument}[{name!r}]")) if sign]
    if not found:
        raise ValueError(f"{argument} restricts nothing, so it identifies no shock")
    return Restrictions(*np.array(found).T)


def _by_horizon(given: object, argument: str) -> list[int]:
    entries = list(given) if isinstance(given, str | list | tuple | np.ndarray) else [given]
    for entry in entries:
        if isinstance(entry, bool) or not isinstance(entry, str | Real | None) or entry not in _SIGNS:
            raise ValueError(
                f'{argument} must have "+" or 1, "-" or -1, or "?" or None for a free response, at each horizon '
                f"from 0, not {given!r}. A response cannot be restricted to zero"
            )
    return [_SIGNS[entry] for entry in entries]
