"""The one exception that means the user, not the program, has something to fix."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the fix."""
