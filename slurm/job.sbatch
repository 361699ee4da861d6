#!/bin/bash -l
# `goldenhour submit` queues this, with its resources, its settings and its last line filled in.
#SBATCH --job-name=goldenhour --requeue --open-mode=append
# RESOURCES
trap '' USR1
set -e
# SETTINGS
if [[ -n ${GOLDENHOUR_MODULES:-} ]]; then
    read -ra modules <<<"$GOLDENHOUR_MODULES"
    module load "${modules[@]}"
fi
exec goldenhour batch
