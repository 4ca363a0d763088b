"""What s3fs does not do safely.

Its `rm` and `copy` take `[`, `*` and `?` in a name for a pattern, so exact keys are used here.
"""

import errno
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

ATTEMPTS = 10  # with botocore's pauses, about a minute
KEYS_IN_A_REQUEST = 1000
REQUESTS_AT_ONCE = 32


def options(patient: bool = True) -> dict[str, Any]:
    """Other machines write here too, so a remembered listing would be stale."""
    settings: dict[str, Any] = {"max_pool_connections": REQUESTS_AT_ONCE}
    if patient and "AWS_MAX_ATTEMPTS" not in os.environ:
        settings["retries"] = {"mode": "standard", "max_attempts": ATTEMPTS}
    return {"use_listings_cache": False, "config_kwargs": settings}


def is_failure(error: BaseException) -> bool:
    """Whether it is one of botocore's errors, which share no base with OSError."""
    return type(error).__module__.partition(".")[0] in ("botocore", "aiobotocore", "aiohttp")


def remove(path: Any) -> None:
    _delete(path.fs, path.fs.find(path.path))


def move(source: Any, target: Any) -> None:
    names = source.fs.find(source.path)
    copies = [target.path + name.removeprefix(source.path) for name in names]
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        list(pool.map(source.fs.cp_file, names, copies))
    _delete(source.fs, names)


def read_ranges(paths: Sequence[Any], ranges: Sequence[range]) -> list[bytes]:
    """A range of each object, many at once. What an object lacks is left out."""
    names = [path.path for path in paths]
    starts, stops = [span.start for span in ranges], [span.stop for span in ranges]
    answers = paths[0].fs.cat_ranges(names, starts, stops, batch_size=REQUESTS_AT_ONCE)
    for answer in answers:
        absent = isinstance(answer, FileNotFoundError)
        beyond_the_end = isinstance(answer, OSError) and answer.errno == errno.EINVAL
        if isinstance(answer, BaseException) and not absent and not beyond_the_end:
            raise answer
    return [answer if isinstance(answer, bytes) else b"" for answer in answers]


def read_version(path: Any) -> tuple[bytes, str | None]:
    """An object's content, and a version that is no newer than it: None if it is absent."""
    try:
        version = path.fs.call_s3("head_object", **_address(path))["ETag"]
        return path.fs.cat_file(path.path), version
    except FileNotFoundError:
        return b"", None


def replace_version(path: Any, content: bytes, version: str | None) -> bool:
    """Write only over this version, or with None only where there is no object."""
    condition = {"IfMatch": version} if version else {"IfNoneMatch": "*"}
    try:
        path.fs.call_s3("put_object", Body=content, **_address(path), **condition)
    except (FileExistsError, FileNotFoundError):
        return False
    except OSError as error:
        code = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
        if code in ("PreconditionFailed", "ConditionalRequestConflict"):
            return False
        raise
    return True


def _address(path: Any) -> dict[str, str]:
    bucket, _, key = path.path.partition("/")
    return {"Bucket": bucket, "Key": key}


def _delete(fs: Any, names: Sequence[str]) -> None:
    for start in range(0, len(names), KEYS_IN_A_REQUEST):
        keys = [name.partition("/")[2] for name in names[start : start + KEYS_IN_A_REQUEST]]
        request = {"Objects": [{"Key": key} for key in keys], "Quiet": True}
        answer = fs.call_s3("delete_objects", Bucket=names[0].partition("/")[0], Delete=request)
        if refused := answer.get("Errors"):
            raise OSError(f"S3 did not delete {refused[0]['Key']}: {refused[0].get('Code')}")
