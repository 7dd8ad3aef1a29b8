#!/usr/bin/env bash
# One task of a Slurm job array: a run of a parameter sweep, or a shard of a trace.
#
#   sbatch --array=1-LINES  array.sbatch sweep SCENE SWEEP_FILE FOLDER
#   sbatch --array=1-SHARDS array.sbatch trace RUN_DIR TRACERS FOLDER SHARDS
#
# Task N writes to FOLDER/N. Line N of SWEEP_FILE holds its PATH=VALUE settings, with spaces between
# them. CURLFLOW names the binary, if it is not on the PATH.
#
#SBATCH --job-name=curlflow
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

refuse() {
    echo "error: $*" >&2
    exit 2
}

task=${SLURM_ARRAY_TASK_ID:-0}
((task > 0)) || refuse "submit this script with sbatch --array=1-N"
curlflow=("${CURLFLOW:-curlflow}" --threads "${SLURM_CPUS_PER_TASK:-1}")

# Runs curlflow with these arguments, and stays until it has written its checkpoint.
supervise() {
    local run= stop=false out_of_time=false status
    # Slurm may signal only this shell, so the signal is passed on. A second one does no harm.
    forward() {
        stop=true
        [[ -z $run ]] || kill -TERM "$run" 2>/dev/null || true
    }
    trap forward TERM
    trap 'out_of_time=true; forward' USR1
    "${curlflow[@]}" "$@" --resume &
    run=$!
    if $stop; then forward; fi
    # A signal ends a wait early.
    while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
    wait "$run" && status=0 || status=$?
    if $out_of_time && ((status == 130)); then
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
    fi
    return "$status"
}

# Usage: sweep SCENE SWEEP_FILE FOLDER
sweep() {
    local line settings
    line=$(sed -n "1s/^\xEF\xBB\xBF//; s/\r\$//; ${task}p" "$2")
    read -ra settings <<<"$line"
    ((${#settings[@]} > 0)) || refuse "$2 has no settings in line $task"
    supervise simulate "$1" "${settings[@]/#/--set=}" --output "$3/$task"
}

# Usage: trace RUN_DIR TRACERS FOLDER SHARDS
trace() {
    supervise trace "$1" --tracers "$2" --output "$3/$task" --shard "$task/$4"
}

case "${1:-} $#" in
"sweep 4" | "trace 5") "$@" ;;
*) refuse "the arguments are: sweep SCENE SWEEP_FILE FOLDER, or trace RUN_DIR TRACERS FOLDER SHARDS" ;;
esac
