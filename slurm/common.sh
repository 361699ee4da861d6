# shellcheck shell=bash
# What the batch scripts share.

source "$GOLDENHOUR_SLURM/settings.sh"
if [[ -n $GOLDENHOUR_MODULES ]]; then
    read -ra modules <<<"$GOLDENHOUR_MODULES"
    module load "${modules[@]}"
fi

# Some releases of srun do not inherit the job's cores per task. Under --export=NONE, none would pass on the modules.
launch=(srun --export=ALL --mpi="$GOLDENHOUR_PMI" --kill-on-bad-exit ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"})

# Prints the seconds until the job's time limit, or nothing if it has none.
seconds_left() {
    local end
    end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format='%A %e' | awk -v job="$SLURM_JOB_ID" '$1 == job { print $2 }')
    if [[ $end =~ ^[0-9]+$ ]]; then echo $((end - $(date +%s))); fi
}

# Usage: solve JOB OUT [OPTION]...
# Runs a job on the whole allocation. Shortly before the time limit it saves, and queues itself again.
solve() {
    local left margin step timer='' status=0 is_ending=''
    # On cancellation and pre-emption the ranks get TERM too. Outlive it, so that they can save.
    trap 'is_ending=1' TERM
    "${launch[@]}" "$GOLDENHOUR" run "$1" --out "$2" "${@:3}" &
    step=$!
    # Slurm's own --signal may come a minute early, which would stop a short job before it had begun.
    left=$(seconds_left) || true
    if [[ -n $left ]]; then
        margin=$((left * GOLDENHOUR_MARGIN_PERCENT / 100))
        ((margin < GOLDENHOUR_MARGIN_S)) || margin=$GOLDENHOUR_MARGIN_S
        (sleep $((left - margin)) && kill -USR1 "$step") &
        timer=$!
    fi
    wait "$step" || status=$?
    if [[ -n $is_ending ]]; then
        wait "$step" || status=$?
        return "$status"
    fi
    [[ -z $timer ]] || kill "$timer" 2>/dev/null || true
    if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < GOLDENHOUR_MOST_REQUEUES)); then
        local own=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
        if [[ $(squeue --noheader --jobs="${own:-$SLURM_JOB_ID}" --format=%T) == RUNNING ]]; then
            echo "Requeueing to carry on." >&2
            scontrol requeue "${own:-$SLURM_JOB_ID}"
        fi
    fi
    return "$status"
}
