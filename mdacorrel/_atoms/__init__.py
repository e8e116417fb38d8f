"""The atoms as a formula sees them: topology, molecules and references; `Setup` and `View`."""
