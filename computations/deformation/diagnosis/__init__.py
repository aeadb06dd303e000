"""Makes each cycle sound: explanations of its misfit compete, and the one that wins clearly is applied."""

__all__: list[str] = []
