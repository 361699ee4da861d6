#!/bin/bash
# `goldenhour submit` queues this, with its resources, its settings and its last line filled in.
#SBATCH --job-name=goldenhour --requeue --open-mode=append
# RESOURCES
trap '' USR1
# SETTINGS
if [[ -n ${GOLDENHOUR_MODULES:-} ]]; then
    # shellcheck disable=SC1091  # It is the site's.
    command -v module >/dev/null || source /etc/profile
    read -ra modules <<<"$GOLDENHOUR_MODULES"
    module load "${modules[@]}" || exit
fi
exec goldenhour batch
