"""The exceptions of the engine."""

from nbpr.result import Result


class NotConverged(RuntimeError):
    """The error bound did not reach ``tol``. ``result`` holds the best answer, with its bound."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type["NotConverged"], tuple[str, Result]]:
        return type(self), (str(self), self.result)
