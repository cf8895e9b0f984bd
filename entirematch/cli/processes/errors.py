"""Why the service would not start."""


class StartError(Exception):
    """The message tells whoever ran the command what to do."""
