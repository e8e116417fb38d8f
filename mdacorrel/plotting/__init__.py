"""Drawing of arrays and labels. The results' ``plot()`` methods call this; it knows nothing of them."""

__all__: list[str] = []
