#!/usr/bin/env bash
# A Sobol study, from a trial on a laptop to a Slurm array, on a synthetic state.
#   examples/sobol.sh FOLDER [POINTS [OPTION OF SBATCH]...]
set -euo pipefail
study=$1 points=${2:-256}
shift $(($# < 2 ? $# : 2))
goldenhour=${GOLDENHOUR:-goldenhour}

"$goldenhour" example sobol --out "$study"

# A few points show that the job is sound. Their runs are the first of any larger design, so they are not solved again.
"$goldenhour" run "$study/job.toml" --out "$study/out" --set sample.points=2

# Copy the folder to the cluster, if this is not it, and go on there. `check` says what the whole design will cost.
"$goldenhour" check "$study/job.toml" --set "sample.points=$points"
"$goldenhour" submit "$study/job.toml" --out "$study/out" --set "sample.points=$points" --array 4 --wait -- "$@"

cat "$study/out/sensitivity.csv"
