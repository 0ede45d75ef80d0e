#!/bin/sh
#SBATCH --job-name=streamot
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@120
#
# Runs one job through as many allocations as it needs:
#     sbatch requeue.sh JOB.h5 SOURCE TARGET [OPTION...]
# Running it again is always safe: it starts the job, continues it, or repeats its result.
set -u
checkpoint=$1
shift

# The shell acts on a signal only while it waits, so the job runs in the background.
streamot solve "$@" -o "$checkpoint" --resume --json &
job=$!
trap 'signalled=yes; kill -TERM "$job"' TERM
signalled=yes
while [ "$signalled" = yes ]; do
    signalled=no
    wait "$job"
    status=$?
done

if [ "$status" -eq 75 ] && [ -n "${SLURM_JOB_ID:-}" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
