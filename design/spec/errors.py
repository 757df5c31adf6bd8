"""The errors that bandweave raises on purpose."""


class BandweaveError(Exception):
    """The base class of the errors that bandweave raises on purpose. The message is fit to show to a user as it is."""


class InputError(BandweaveError):
    """Bad input, or a spec that cannot be met. The message says what is wrong, and usually what to change.

    The commands exit with status 2 for this error.
    """


class SpecError(InputError):
    """A fault in a spec. The message starts with the key; callers that know the file put its name in front."""


class ToolError(BandweaveError):
    """A simulator or a synthesis tool ran and failed. Commands exit 1."""


class NumericalError(BandweaveError):
    """Every route to a numerical result failed. Commands exit 1."""
