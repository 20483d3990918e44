#!/bin/sh
# One allocation for the whole sweep. Needs the extra "mpi".
# If mpi4py cannot load your MPI, as with Debian's mpich, build it: pip install --no-binary mpi4py mpi4py
# If it runs out of time, submit it again: the sweep resumes.
#SBATCH --ntasks=66
#SBATCH --time=04:00:00
set -eu

export DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT=120s  # many ranks take a while to import from a shared disk
scheduler_file="scheduler-$SLURM_JOB_ID.json"

# Rank 0 is the scheduler and the other ranks are workers. One core is left for the sweep itself.
mpirun -np $((SLURM_NTASKS - 1)) dask-mpi --scheduler-file "$scheduler_file" --nthreads 1 \
    --worker-class distributed.Worker --dashboard-address 127.0.0.1:0 &
trap 'kill $!; rm -f "$scheduler_file"' EXIT

# edit: your sweep
contdefl sweep channel -p alpha=-2:8:501 -p Re=-40:-5:701 --out channel.zarr --scheduler-file "$scheduler_file"
