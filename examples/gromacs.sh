# What the GROMACS examples share. Sourced with the data folder as $1; MDRUN_OPTIONS="-nt 1" limits the cores.
set -euo pipefail
mkdir -p "${1:?name the folder for the data}/$name" && cd "$1/$name"
export GMX_MAXBACKUP=-1

# stage NAME START SETTING...: one run, from the structure START.gro
stage() {
  printf '%s\n' "${@:3}" >"$1.mdp"
  gmx -quiet grompp -f "$1.mdp" -c "$2.gro" -p topol.top -o "$1.tpr" -maxwarn 1 >>setup.log 2>&1
  gmx -quiet mdrun -deffnm "$1" ${MDRUN_OPTIONS:--ntmpi 1} >>setup.log 2>&1
}

# water EDGE: a cube of SPC/E water, in start.gro and topol.top
water() {
  gmx -quiet solvate -cs spc216 -box "$1" "$1" "$1" -o start.gro >setup.log 2>&1
  printf '#include "oplsaa.ff/%s.itp"\n' forcefield spce ions >topol.top
  printf '[ system ]\n%s\n[ molecules ]\nSOL %s\n' "$name" "$(grep -c OW start.gro)" >>topol.top
}

liquid=(coulombtype=PME rcoulomb=0.9 rvdw=0.9 fourierspacing=0.14 DispCorr=EnerPres)
thermostat=(integrator=md tcoupl=v-rescale tc-grps=System tau-t=1 ld-seed=1)
barostat=(pcoupl=c-rescale tau-p=2 ref-p=1 compressibility=4.5e-5)
