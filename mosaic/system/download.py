"""Fetching one file whose size and checksum are known. It is slow to import."""

from collections.abc import Callable
from pathlib import Path

import pooch
import requests

from mosaic.errors import MosaicError, describe

_RETRIES = 2  # enough for a dropped connection, while an offline user is soon told
_TIMEOUT_S = 30  # of silence from the server, and not for the whole file
_CHUNK_BYTES = 1 << 16  # small enough that progress moves on a slow line


def download(
    url: str, path: Path, *, size_bytes: int, sha256: str, received: Callable[[int], None]
) -> None:
    """Make ``path`` hold the file, whole and checked. ``received`` is told the bytes so far.

    pooch checks the sum, tries again, and leaves a file that is already right as it is.
    """

    def attempt(address: str, draft: str, _: pooch.Pooch) -> None:
        with (
            requests.get(address, stream=True, timeout=_TIMEOUT_S) as response,
            open(draft, "wb") as file,
        ):
            response.raise_for_status()
            for chunk in response.iter_content(_CHUNK_BYTES):
                file.write(chunk)
                if file.tell() > size_bytes:
                    raise ValueError("larger than stated")
                received(file.tell())

    pooch.get_logger().setLevel("WARNING")
    registry = {path.name: sha256}
    store = pooch.create(
        path.parent, "", registry=registry, urls={path.name: url}, retry_if_failed=_RETRIES
    )
    try:
        store.fetch(path.name, downloader=attempt)
    except requests.HTTPError as error:
        status = error.response.status_code if error.response is not None else "an error"
        raise MosaicError(f"{url}: the server answered {status}") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise MosaicError(f"{url}: the download was cut short; run this again") from error
    except requests.RequestException as error:
        raise MosaicError(
            f"{url}: cannot be reached; if you are offline, run this again later to resume"
        ) from error
    except ValueError as error:
        raise MosaicError(f"{url}: does not match its known size and checksum") from error
    except OSError as error:
        raise MosaicError(f"{store.abspath}: {describe(error)}") from error
