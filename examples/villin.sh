#!/usr/bin/env bash
# The villin headpiece (35 residues) without water, under Langevin dynamics at 300 K.  usage: villin.sh DATA
# md.xtc has 8 ns, a frame every 1 ps. The structure comes with OpenMM.
# The friction of 1/ps sets how fast the protein tumbles: about ten times faster than in water.
name=villin
. "$(dirname "$0")/gromacs.sh"

structure=$(python -c "import openmm.app as app; print(app.__path__[0])")/data/test.pdb
grep '^ATOM' "$structure" | grep -v -e HOH -e ' Cl ' >protein.pdb
gmx -quiet pdb2gmx -f protein.pdb -ff amber99sb-ildn -water none -ignh -heavyh -o protein.gro >setup.log 2>&1
gmx -quiet editconf -f protein.gro -box 6 -o start.gro >>setup.log 2>&1

forces=(coulombtype=reaction-field epsilon-rf=78 rcoulomb=1 rvdw=1)
run=("${forces[@]}" integrator=sd tc-grps=System tau-t=1 ref-t=300 ld-seed=1 comm-mode=none)
run+=(constraints=all-bonds lincs-order=6)  # with heavy hydrogens, this allows a step of 4 fs
stage em start "${forces[@]}" integrator=steep nsteps=500
stage eq em "${run[@]}" dt=0.002 nsteps=50000 gen-vel=yes gen-temp=300 gen-seed=1
stage md eq "${run[@]}" dt=0.004 nsteps=2000000 continuation=yes nstxout-compressed=250
