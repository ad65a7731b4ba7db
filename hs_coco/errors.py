"""Errors that the command line reports as one message, without a traceback."""

import importlib.util


class Failure(Exception):
    """The work could not be done. Exit status 1."""


class UsageError(Failure):
    """The request makes no sense, and no work was started. Exit status 2."""


def require(module: str, extra: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise Failure(
            f"{purpose} needs {module}: in the hs-coco checkout, pip install '.[{extra}]'"
        )
