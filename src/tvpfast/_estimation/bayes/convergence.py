"""Split R-hat and effective sample size on ranks, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021)."""

import numpy as np

from ..._types import Array


def diagnose_chains(traces: Array) -> tuple[Array, Array]:
    """R-hat and the effective sample size of each quantity in `traces` (chains, draws, quantities).

    R-hat is the larger of that of the draws and that of their distances from the median, so that chains which agree
    in location but not in spread fail too.
    """
    from scipy.special import ndtri

    half = traces.shape[1] // 2
    count = 2 * half * len(traces)
    scores = ndtri((np.arange(count) + 0.625) / (count + 0.25))
    rhat, ess = np.empty((2, traces.shape[2]))
    for j in range(traces.shape[2]):
        halves = np.concatenate([traces[:, :half, j], traces[:, -half:, j]])
        bulk, tails = _ranked(halves, scores), _ranked(np.abs(halves - np.median(halves)), scores)
        rhat[j], ess[j] = max(_rhat(bulk), _rhat(tails)), _effective_size(bulk)
    return rhat, ess


def _ranked(chains: Array, scores: Array) -> Array:
    normal = np.empty(chains.size)
    normal[np.argsort(chains, axis=None)] = scores
    return normal.reshape(chains.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """The variance within chains, and the estimate of the posterior's that adds the variance between them."""
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: Array) -> float:
    within, pooled = _variances(chains)
    return float(np.sqrt(pooled / within))


def _effective_size(chains: Array) -> float:
    """Autocorrelations are summed in pairs while those stay positive, and made to fall (Geyer, 1992)."""
    length = chains.shape[1]
    within, pooled = _variances(chains)
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    autocovariance = np.fft.irfft(np.square(np.abs(spectrum)).mean(axis=0))[:length] / length
    rho = 1 - (within - autocovariance) / pooled
    rho[0] = 1.0
    pairs = rho[: length - length % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0.0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
