"""CHARMM's parameters, and the energies that OpenMM computes from them."""
