#!/bin/bash -l
# Strong and weak scaling, from one rank to the whole allocation. Usage: slurm/submit scaling OUT
#SBATCH --job-name=goldenhour-scaling
#SBATCH --ntasks=32 --cpus-per-task=1 --time=120
set -eo pipefail
while [[ ${1:-} =~ ^(GOLDENHOUR|SCALING)[A-Z_]*= ]]; do export "${1?}" && shift; done
# shellcheck source=common.sh
source "${GOLDENHOUR_SLURM:=$SLURM_SUBMIT_DIR/slurm}/common.sh"
export GOLDENHOUR
"$GOLDENHOUR_SLURM/scaling" "$1" "$SLURM_NTASKS" "${launch[@]}" --ntasks
