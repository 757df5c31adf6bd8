"""Board tops, synthesis, and place and route."""

__all__: list[str] = []
