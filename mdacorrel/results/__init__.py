"""What all results share: a table, a view in notebooks, and the containers of several results."""

from ._base import Result
from ._by_member import ByMember
from ._named import NamedResults

__all__ = ["ByMember", "NamedResults", "Result"]
