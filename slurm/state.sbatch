#!/bin/bash -l
# A few runs for a whole state, on one node. Usage: slurm/submit state JOB OUT [OPTION]...
#SBATCH --job-name=goldenhour-state
#SBATCH --nodes=1 --ntasks=4 --cpus-per-task=4 --time=30
#SBATCH --requeue --open-mode=append
set -eo pipefail
while [[ ${1:-} =~ ^(GOLDENHOUR|SCALING)[A-Z_]*= ]]; do export "${1?}" && shift; done
# shellcheck source=common.sh
source "${GOLDENHOUR_SLURM:=$SLURM_SUBMIT_DIR/slurm}/common.sh"
solve "$@"
