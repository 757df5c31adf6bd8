"""Synthesis, and place and route."""

__all__: list[str] = []
