"""Limits on input, far above real use, checked before anything is allocated."""

import numbers

from mosaic.errors import MosaicError

LOWEST_RATE_HZ = 8_000
HIGHEST_RATE_HZ = 384_000
MOST_CHANNELS = 64
LONGEST_FILE_S = 2 * 3600
SAMPLE_BYTES = 4  # once decoded, to float32
MOST_SAMPLES = 2**30  # over all channels: 4 GB once decoded
MOST_FILES = 100_000  # recordings in one folder tree
LONGEST_LIBRARY_S = 10 * 3600
BACKING_RANGE_DB = (-60, 24)  # from inaudible to far over the voice


def check_rate(rate: object) -> None:
    """Refuse a rate that was asked for."""
    if not isinstance(rate, numbers.Integral) or not LOWEST_RATE_HZ <= int(rate) <= HIGHEST_RATE_HZ:
        raise MosaicError(
            f"the rate must be {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} whole Hz, not {rate!r}"
        )


def check_size(sample_count: int, rate: int, channel_count: int) -> None:
    """Refuse audio that is past a limit. ``sample_count`` is that of one channel."""
    if not LOWEST_RATE_HZ <= rate <= HIGHEST_RATE_HZ:
        raise MosaicError(
            f"the sample rate of {rate} Hz is outside {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz"
        )
    if channel_count > MOST_CHANNELS:
        raise MosaicError(f"has {channel_count} channels; the limit is {MOST_CHANNELS}")
    longest_s = min(LONGEST_FILE_S, MOST_SAMPLES / rate / max(1, channel_count))
    if sample_count / rate > longest_s:
        raise MosaicError(f"is longer than the limit of {longest_s / 60:.0f} minutes; split it")
