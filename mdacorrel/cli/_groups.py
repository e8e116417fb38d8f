"""The groups that the gmx tools offer without an index file, for the topologies of any program."""

from typing import Any

# GROMACS' own names where MDAnalysis lacks them, and those of CHARMM, Amber and Martini.
_RESIDUES = {
    "Protein": "AIB CT3 DALA GLUP ASPP HISP LSN MELEU MEVAL NAC NHE NH2 PHEH PHEU PHL TRPH TRPU TYRH TYRU "
    "LYP CYN LYSN NME NMA",
    "Water": "SOL WAT HOH H2O OHH TIP TIP3 TIP4 TIP5 T3P T4P T5P T3H TP3 SPC SPCE OPC SWM4 W WF",
    "Ion": "LI NA K RB CS MG CA ZN CU CU1 F CL BR I OH LI+ NA+ K+ RB+ CS+ MG2+ CA2+ ZN2+ F- CL- BR- I- IB+ "
    "LIT SOD POT RUB CES CAL BAR ZN2 CLA ION",
    "DNA": " ".join(f"D{base}{end}" for base in "ACGT" for end in ("", "3", "5", "N")),
    "RNA": "A C G U " + " ".join(f"R{base}{end}" for base in "ACGTU" for end in ("", "3", "5", "N")),
}
_BACKBONE = ("N", "CA", "C")
_MAIN_CHAIN = (*_BACKBONE, "O", "O1", "O2", "OC1", "OC2", "OT", "OXT")
_MAIN_HYDROGENS = ("H", "HN", "H1", "H2", "H3")
_DUMMY_MASSES = (
    *("MN1", "MN2", "MCB1", "MCB2", "MCG1", "MCG2"),
    *("MCD1", "MCD2", "MCE1", "MCE2", "MNZ1", "MNZ2"),
)


def _of_protein(names: Any, protein: Any) -> dict[str, Any]:
    import numpy as np

    def named(*wanted: str) -> Any:
        return protein & np.isin(names, wanted)

    heavy = protein & ~np.char.startswith(np.char.lstrip(names, "0123456789"), "H")
    side_chain = protein & ~named(*_MAIN_CHAIN, *_MAIN_HYDROGENS)
    return {
        "Protein": protein,
        "Protein-H": heavy,
        "C-alpha": named("CA"),
        "Backbone": named(*_BACKBONE),
        "MainChain": named(*_MAIN_CHAIN),
        "MainChain+Cb": named(*_MAIN_CHAIN, "CB"),
        "MainChain+H": named(*_MAIN_CHAIN, *_MAIN_HYDROGENS),
        "SideChain": side_chain,
        "SideChain-H": side_chain & heavy,
        "Prot-Masses": protein & ~named(*_DUMMY_MASSES),
        "non-Protein": ~protein,
    }


def default_groups(universe: Any) -> list[tuple[str, Any]]:
    """The name and the atoms' indices of each group that has atoms.

    They come in the order of gmx make_ndx, and then the names of residues that it does not list.
    """
    import numpy as np

    atoms = universe.atoms
    if not hasattr(atoms, "resnames"):
        return [("System", atoms.indices)]
    spellings, numbers = np.unique(universe.residues.resnames.astype(str), return_inverse=True)
    numbers = numbers[atoms.resindices]
    kind_of = {name: kind for kind, names in _RESIDUES.items() for name in names.split()}
    amino_acids = set(universe.select_atoms("protein").residues.resnames)
    kinds = ["Protein" if name in amino_acids else kind_of.get(name.upper(), "Other") for name in spellings]
    present = numbers[np.sort(np.unique(numbers, return_index=True)[1])].tolist()

    def of_kind(*wanted: str) -> Any:
        return np.isin(kinds, wanted)[numbers]

    def by_name(*wanted: str) -> dict[str, Any]:
        return {str(spellings[at]): numbers == at for at in present if kinds[at] in wanted}

    masks = {"System": np.ones(len(atoms), bool)}
    for kind in dict.fromkeys(kinds[at] for at in present):
        masks[kind] = of_kind(kind)
        if kind == "Protein" and hasattr(atoms, "names"):
            masks |= _of_protein(np.char.upper(atoms.names.astype(str)), masks[kind])
        elif kind == "Water":
            masks |= {"SOL": masks[kind], "non-Water": ~masks[kind]}
        elif kind not in ("Protein", "Ion"):
            masks |= by_name("Other", "Ion")
    if "Water" in masks and "Ion" in masks:
        masks["Water_and_ions"] = of_kind("Water", "Ion")
    masks |= {name: mask for name, mask in by_name("Water", "Ion").items() if name not in masks}
    return [(name, np.flatnonzero(mask)) for name, mask in masks.items() if mask.any()]
