"""Array kernels, for blocks of frames. Vectors lie along the last axis, and frames along the first.

They are internal to the package. Each works one coordinate at a time, so it is quickest on arrays from
`vectors.empty`, which keep all x together in memory.
"""

__all__: list[str] = []
