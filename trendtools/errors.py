"""The exceptions for input that cannot be used.

Readers and methods raise them. The command line prints their message without a traceback.
"""


class InputError(ValueError):
    """Bad data or a bad choice of options.

    Parameters
    ----------
    message : str
        What is wrong.
    index : int, optional
        The position of the offending reading, where there is one, so that a caller who knows the
        file can name the line. It is kept as the attribute `index`.
    """

    def __init__(self, message: str, index: int | None = None) -> None:
        super().__init__(message)
        self.index = index


class AdvisedError(InputError):
    """An error whose message is a `fault`, followed by `advice` on how to mend it.

    The two are kept apart for a caller to whom the advice does not apply.
    """

    def __init__(self, fault: str, advice: str = "", index: int | None = None) -> None:
        super().__init__(f"{fault}{advice}", index)
        self.fault = fault
        self.advice = advice


def get_fault(error: InputError) -> str:
    """Return what is wrong, without any advice."""
    return error.fault if isinstance(error, AdvisedError) else str(error)
