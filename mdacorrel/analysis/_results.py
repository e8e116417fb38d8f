"""What an analysis keeps in `results`."""

from MDAnalysis.analysis import results

from ..results._named import MappedResult


class Results(results.Results, MappedResult):
    """MDAnalysis' `Results`, which is a table too, shows in a notebook and can be saved."""
