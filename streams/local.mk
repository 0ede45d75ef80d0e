# The job.
