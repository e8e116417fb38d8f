#!/usr/bin/env bash
# About 400 SPC/E waters at 300 K, in a fixed box.  usage: water.sh DATA
# md.xtc has 200 ps, a frame every 0.1 ps. fast.trr has 20 ps with velocities, a frame every 4 fs.
name=water
. "$(dirname "$0")/gromacs.sh"

water 2.3
run=("${liquid[@]}" "${thermostat[@]}" ref-t=300 dt=0.002)
stage em start "${liquid[@]}" integrator=steep nsteps=500 define=-DFLEXIBLE
stage eq em "${run[@]}" "${barostat[@]}" nsteps=15000 gen-vel=yes gen-temp=300 gen-seed=1
stage md eq "${run[@]}" nsteps=100000 continuation=yes nstxout-compressed=50
stage fast md "${run[@]}" nsteps=10000 continuation=yes nstxout=2 nstvout=2
