"""From an encoder's features to the few components that tell a library's sounds apart.

Each feature is first standardised over its own voice, which takes out much of the singer.
"""

from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, by_blocks

COMPONENTS = 192  # twice as many gave the network nothing more

_SMALLEST_SPREAD = 1e-3  # a feature that never moves must not be divided by zero


class Projection(NamedTuple):
    feature_mean: Floats
    feature_spread: Floats
    axes: Floats  # (features, COMPONENTS): the principal axes, widest first

    def components(self, features: Floats) -> Floats:
        """From (frames, features) to (frames, COMPONENTS)."""
        scaled_axes = float32(self.axes / self.feature_spread[:, None])
        mean = float32(self.feature_mean)
        return by_blocks(lambda span: (features[span] - mean) @ scaled_axes, len(features))


def mean_and_spread(features: Floats) -> tuple[Floats, Floats]:
    """Of each feature, from an array shaped (frames, features)."""
    rows = float32(features)
    return rows.mean(axis=0), rows.std(axis=0) + np.float32(_SMALLEST_SPREAD)


def fit_projection(features: Floats) -> Projection:
    """The principal components of these frames, shaped (frames, features)."""
    mean, spread = mean_and_spread(features)
    covariance = np.zeros((len(mean), len(mean)))
    for span in blocks(len(features)):
        standardised = (features[span] - mean) / spread
        covariance += standardised.T @ standardised
    _, narrowest_first = np.linalg.eigh(covariance)
    axes = narrowest_first[:, ::-1][:, :COMPONENTS]
    missing_count = COMPONENTS - axes.shape[1]  # a small encoder has fewer features than that
    return Projection(mean, spread, float32(np.pad(axes, ((0, 0), (0, missing_count)))))
