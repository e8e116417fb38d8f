"""From named columns to a series: which are values, which is the time, and in what units.

Files and pandas objects both come this way, so that the same rules hold for them.
"""
