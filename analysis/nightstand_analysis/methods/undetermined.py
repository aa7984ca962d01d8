"""How a method says that the data cannot give its result."""

from nightstand_gateway.errors import NightstandError


class Undetermined(NightstandError):
    """Too little data, a flat signal or a failed fit. `analyze` gives null, and this as a note."""
