# shellcheck shell=bash
# Your cluster's settings, for slurm/submit. A variable set in the environment wins, and `goldenhour submit` reads those alone.

# The account and partition. Leave either empty for Slurm's default.
: "${GOLDENHOUR_ACCOUNT:=}"
: "${GOLDENHOUR_PARTITION:=}"

# The modules that goldenhour needs, such as "gcc openmpi hdf5".
: "${GOLDENHOUR_MODULES:=}"

# The program.
: "${GOLDENHOUR:=$GOLDENHOUR_SLURM/../target/release/goldenhour}"
