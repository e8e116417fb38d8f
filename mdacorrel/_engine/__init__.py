"""Runs jobs over the frames of a trajectory: schedule, passes, tiles and back ends. It knows no analysis."""
