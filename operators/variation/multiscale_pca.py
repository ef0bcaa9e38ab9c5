"""Multiscale principal component analysis (Bakshi, 1998)."""

import numpy as np
import pywt

from systems.arrays import Matrix


def multiscale_pca(signals: Matrix, wavelet: str, levels: int) -> Matrix:
    """Simplify the columns: wavelet transform, PCA at each scale, invert, and PCA again."""
    levels = min(levels, pywt.dwt_max_level(len(signals), wavelet))
    scales = pywt.wavedec(signals, wavelet, level=levels, axis=0)
    rebuilt = pywt.waverec([principal_part(scale) for scale in scales], wavelet, axis=0)
    return principal_part(rebuilt[: len(signals)])


def principal_part(rows: Matrix) -> Matrix:
    """The rows projected on the components whose variance is at least the mean (Kaiser's rule)."""
    mean = rows.mean(axis=0)
    left, singular, right = np.linalg.svd(rows - mean, full_matrices=False)
    kept = singular**2 >= (1 - 1e-12) * (singular**2).sum() / rows.shape[1]
    return mean + left[:, kept] * singular[kept] @ right[kept]
