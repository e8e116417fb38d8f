#!/usr/bin/env bash
# Liquid argon with LAMMPS; argon.in is the input.  usage: argon.sh DATA
set -euo pipefail
input=$(realpath "$(dirname "$0")/argon.in")
mkdir -p "${1:?name the folder for the data}/argon" && cd "$1/argon"
lmp -in "$input" -screen none
