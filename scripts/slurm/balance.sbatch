#!/usr/bin/env bash
# One run. Flags after the script's name go to dlb-mpi, and sbatch's own override those below:
#   sbatch --nodes=8 --ntasks-per-node=64 balance.sbatch --input tasks.csv --checkpoint saved
# LAUNCHER is srun (the default) or mpirun, and DLB_MPI_BINARY is the program if not on the PATH.
#SBATCH --job-name=dlb-mpi
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=00:30:00
# Two minutes before the time limit, this script gets SIGUSR1 and passes it on to the ranks.
#SBATCH --signal=B:USR1@120
set -uo pipefail

case ${LAUNCHER:-srun} in
    srun) launcher=(srun --mpi="${SLURM_MPI_TYPE:-pmix}") ;;
    mpirun) launcher=(mpirun -n "$SLURM_NTASKS") ;;
    *) echo "error: LAUNCHER must be srun or mpirun" >&2 && exit 2 ;;
esac

# In the background, since a shell runs no trap while it waits for a command in the foreground.
"${launcher[@]}" "${DLB_MPI_BINARY:-dlb-mpi}" "$@" &
job=$!
trap 'warned=1; kill -USR1 "$job"' USR1
while
    warned=0
    wait "$job"
    status=$?
    ((warned))
do :; done
exit "$status"
