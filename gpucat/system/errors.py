"""Errors as users should see them: with their cause, and with no secret."""

import re

_SECRETS = re.compile(
    r"(?<=://)[^/\s]*@|(?<=[?&])(?:X-Amz-|X-Goog-|AWSAccessKeyId|Signature|sig|token)[\w-]*=[^&\s'\"]*", re.I
)


def redacted(text: str) -> str:
    """Without the passwords and signatures of any URL in it."""
    return _SECRETS.sub("", text) if "://" in text else text


def cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for it"
    if isinstance(error, OSError) and error.strerror:
        return redacted(error.strerror)
    known = isinstance(error, ValueError | TypeError | ImportError | RuntimeError)
    return redacted(str(error) if known else f"{type(error).__name__}: {error}")
