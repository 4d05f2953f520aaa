"""The one exception for input that cannot be used."""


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
