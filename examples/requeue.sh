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

# The shell acts on a signal only while it waits, so the job runs in the background.
set -- streamot solve "$@" -o "$checkpoint" --resume --json
if [ "${SLURM_NTASKS:-1}" -gt 1 ]; then
    srun --mpi=pmix --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "$@" &
else
    "$@" &
fi
job=$!

# shellcheck disable=SC2317 # the traps call it
stop() {
    signalled=yes
    # srun would kill its ranks at once if it got the signal itself.
    if [ "${SLURM_NTASKS:-1}" -gt 1 ]; then scancel --signal=TERM "$task"; else kill -TERM "$job"; fi
}

# Only the warning of the time limit asks for another allocation. SIGTERM comes from scancel, or
# from a preemption, after which Slurm requeues the job by itself.
out_of_time=no
trap 'out_of_time=yes; stop' USR2
trap 'out_of_time=no; stop' TERM
signalled=yes
while [ "$signalled" = yes ]; do
    signalled=no
    wait "$job"
    status=$?
done

if [ "$status" -eq 75 ] && [ "$out_of_time" = yes ] && [ -n "$task" ]; then
    scontrol requeue "$task"
fi
exit "$status"
