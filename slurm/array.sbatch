#!/bin/bash -l
# A sweep in shards that start as nodes fall free, and merge in OUT. Usage: slurm/submit array JOB OUT [OPTION]...
#SBATCH --job-name=goldenhour-array
#SBATCH --array=0-15 --ntasks=8 --cpus-per-task=1 --time=60
#SBATCH --requeue --open-mode=append
set -eo pipefail
while [[ ${1:-} =~ ^(GOLDENHOUR|SCALING)[A-Z_]*= ]]; do export "${1?}" && shift; done
# shellcheck source=common.sh
source "${GOLDENHOUR_SLURM:=$SLURM_SUBMIT_DIR/slurm}/common.sh"
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != SLURM_ARRAY_TASK_COUNT)); then
    echo "The array has gaps. Give one range, such as --array=0-15; finished runs are not solved again." >&2
    exit 2
fi
solve "$@" --shard "$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT"
