# shellcheck shell=bash
# Your cluster's settings. Every script here reads them from this file; a variable set in the environment wins.

# The account and partition. Leave either empty for Slurm's default.
: "${GOLDENHOUR_ACCOUNT:=}"
: "${GOLDENHOUR_PARTITION:=}"

# The modules that goldenhour was built with, such as "gcc openmpi hdf5".
: "${GOLDENHOUR_MODULES:=}"

# The program.
: "${GOLDENHOUR:=$GOLDENHOUR_SLURM/../target/release/goldenhour}"

# The plugin that joins srun's tasks into one MPI job. `srun --mpi=list` shows the choices.
: "${GOLDENHOUR_PMI:=pmix}"

# A job stops and requeues itself this long before its time limit. A short job keeps back only this share of its time.
: "${GOLDENHOUR_MARGIN_S:=60}"
: "${GOLDENHOUR_MARGIN_PERCENT:=25}"
: "${GOLDENHOUR_MOST_REQUEUES:=100}"
