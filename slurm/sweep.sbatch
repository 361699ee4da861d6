#!/bin/bash -l
# A large sweep, which requeues itself until it is done. Usage: slurm/submit sweep JOB OUT [OPTION]...
#SBATCH --job-name=goldenhour-sweep
#SBATCH --ntasks=128 --cpus-per-task=1 --time=60
#SBATCH --requeue --open-mode=append
set -eo pipefail
while [[ ${1:-} =~ ^(GOLDENHOUR|SCALING)[A-Z_]*= ]]; do export "${1?}" && shift; done
# shellcheck source=common.sh
source "${GOLDENHOUR_SLURM:=$SLURM_SUBMIT_DIR/slurm}/common.sh"
solve "$@"
