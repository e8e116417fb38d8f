#!/usr/bin/env bash
# 20 NaCl in about 340 SPC/E waters (3 mol/l) at 350 K, in a fixed box.  usage: brine.sh DATA
# md.xtc has 2 ns, a frame every 0.2 ps.
name=brine
. "$(dirname "$0")/gromacs.sh"

water 2.25
# Lennard-Jones parameters of the ions that were fitted to this water model, so that the salt stays dissolved.
sed -i 's|#include "oplsaa.ff/forcefield.itp"|#include "amber99sb-ildn.ff/forcefield.itp"\
[ atomtypes ]\
Na_e 11 22.990 0 A 0.2159538 1.4754533\
Cl_e 17 35.453 0 A 0.4830453 0.0534924|
s|oplsaa.ff/spce|amber99sb-ildn.ff/spce|
s|#include "oplsaa.ff/ions.itp"|[ moleculetype ]\nNA 1\n[ atoms ]\n1 Na_e 1 NA NA 1 1\n[ moleculetype ]\nCL 1\n[ atoms ]\n1 Cl_e 1 CL CL 1 -1|' topol.top
printf '%s\n' "${liquid[@]}" integrator=steep >ions.mdp
gmx -quiet grompp -f ions.mdp -c start.gro -p topol.top -o ions.tpr >>setup.log 2>&1
echo SOL | gmx -quiet genion -s ions.tpr -p topol.top -np 20 -nn 20 -rmin 0.4 -seed 1 -o salt.gro >>setup.log 2>&1

run=("${liquid[@]}" "${thermostat[@]}" ref-t=350)
stage em salt "${liquid[@]}" integrator=steep nsteps=500 define=-DFLEXIBLE
stage eq em "${run[@]}" "${barostat[@]}" dt=0.002 nsteps=25000 gen-vel=yes gen-temp=350 gen-seed=1
stage md eq "${run[@]}" dt=0.004 nsteps=500000 continuation=yes nstxout-compressed=50
