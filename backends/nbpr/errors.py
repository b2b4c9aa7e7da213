"""The exceptions of the engine."""

from typing import Any, Self


class _Unfinished(RuntimeError):
    def __init__(self, message: str, result: Any) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type[Self], tuple[str, Any]]:
        return type(self), (str(self), self.result)


class NotConverged(_Unfinished):
    """The error bound did not reach ``tol``. ``result`` holds the best answer, with its bound."""


class WorkerFailed(_Unfinished):
    """A crash ended the solve early. ``result`` holds the best answer, with its bound."""
