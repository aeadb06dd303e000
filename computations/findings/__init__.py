"""What the reader of a result should know, as data. `computations.assessment` exports what is public of it."""

__all__: list[str] = []
