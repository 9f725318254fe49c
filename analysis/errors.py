"""The error that analysis raises on purpose."""

from collections.abc import Collection


class DataError(ValueError):
    """Results or options that can't be used. The message gives the place and the remedy."""


def check_choice(kind: str, value: object, valid: Collection[str]) -> None:
    if value not in valid:
        raise DataError(f"unknown {kind} {value!r}. Choose from: {', '.join(valid)}")
