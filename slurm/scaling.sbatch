#!/bin/bash -l
# Strong and weak scaling, from one rank to the whole allocation. Usage: slurm/submit scaling OUT
#SBATCH --job-name=goldenhour-scaling
#SBATCH --cpus-per-task=1 --time=120
set -eo pipefail
while [[ ${1:-} =~ ^(GOLDENHOUR|SCALING)[A-Z_]*= ]]; do export "${1?}" && shift; done
if [[ -n ${GOLDENHOUR_MODULES:-} ]]; then
    read -ra modules <<<"$GOLDENHOUR_MODULES"
    module load "${modules[@]}"
fi
unset "${!SLURM_CPU_BIND@}"
"$GOLDENHOUR_SLURM/scaling" "$1" "${SLURM_NTASKS:?}" srun --export=ALL --mpi="${GOLDENHOUR_PMI:-pmix}" --kill-on-bad-exit --ntasks
