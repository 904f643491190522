"""The two failures that get a message instead of a traceback."""


class InputError(ValueError):
    """A mistake in the user's data, config or arguments. The message gives the cause and the remedy."""


class RunError(RuntimeError):
    """A failure of the machine or the method, such as a full disk or a dead worker."""
