"""Packing our own objects for worker processes."""

import pickle


def dumps(thing: object, what: str) -> bytes:
    """Pickle `thing`, with cloudpickle if it is there, which can also take lambdas and local functions."""
    try:
        from cloudpickle import dumps as pack
    except ImportError:
        pack = pickle.dumps
    try:
        return bytes(pack(thing, protocol=pickle.HIGHEST_PROTOCOL))
    except (pickle.PicklingError, AttributeError, TypeError, RuntimeError) as error:
        raise TypeError(
            f"{what} cannot be sent to worker processes ({error}). Define functions at the top level of a "
            'module, or use backend="serial".'
        ) from error
