#!/bin/sh
#SBATCH --job-name=streamot
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR2@120
#
# Runs one job through as many allocations as it needs:
#     sbatch requeue.sh JOB.h5 SOURCE TARGET [OPTION...]
# Running it again is always safe: it starts the job, continues it, or repeats its result.
# With --ntasks it runs on that many MPI ranks. In a job array, %a in JOB.h5 is the task's number.
set -u
checkpoint=$1
shift

# The last task of an array has the array's own number, so a task is named by both of its numbers.
task=${SLURM_JOB_ID:-}
if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    case $checkpoint in
    *%a*) checkpoint=${checkpoint%%"%a"*}$SLURM_ARRAY_TASK_ID${checkpoint#*"%a"} ;;
    esac
fi

# Slurm does not requeue a job that ends by itself, as this one does when it is warned: of the time
# limit, or by the SIGTERM that its ranks get when the grace time of a preemption begins. A job that
# is no longer running has been requeued already, or cancelled, unless it reached the limit.
needs_requeue() {
    case $(SLURM_TIME_FORMAT=standard scontrol --oneliner show job "$task") in
    *' Reason=TimeLimit '*) true ;;
    *' JobState=RUNNING '*' PreemptTime='[0-9]*) true ;;
    *' JobState=RUNNING '*) [ "$warned" = yes ] ;;
    *) false ;;
    esac
}

# shellcheck disable=SC2317 # the traps call it
stop() {
    signalled=yes
    # srun would kill its ranks at once if it got the signal itself.
    if [ "${SLURM_NTASKS:-1}" -gt 1 ]; then
        scancel --quiet --signal=TERM "$task"
    else
        kill -TERM "$job"
    fi
}

# The shell acts on a signal only while it waits, so the job runs in the background.
set -- streamot solve "$@" -o "$checkpoint" --resume --json
if [ "${SLURM_NTASKS:-1}" -gt 1 ]; then
    srun --mpi=pmix --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "$@" &
else
    "$@" &
fi
job=$!

warned=no
trap 'warned=yes; stop' USR2
trap stop TERM
signalled=yes
while [ "$signalled" = yes ]; do
    signalled=no
    wait "$job"
    status=$?
done

# Above 128, a signal ended the job before it could save; the last checkpoint stands.
if { [ "$status" -eq 75 ] || [ "$status" -gt 128 ]; } && [ -n "$task" ] && needs_requeue; then
    scontrol requeue "$task"
fi
exit "$status"
