#!/usr/bin/env bash
# One run. Give sbatch the job's size; flags after the script's name go to dlb-mpi:
#   sbatch --nodes=8 --ntasks-per-node=64 balance.sbatch --input tasks.csv --checkpoint saved
# LAUNCHER is srun (the default) or mpirun, and DLB_MPI_BINARY is the program if not on the PATH.
#SBATCH --job-name=dlb-mpi
#SBATCH --time=00:30:00
# Two minutes before the time limit, this script gets SIGUSR1.
#SBATCH --signal=B:USR1@120
set -uo pipefail

# Slurm 23.02.0 sets no SLURM_NTASKS for --ntasks-per-node. The counts by node look like 4(x2),3.
ranks=${SLURM_NTASKS:-$(($(tr ',x' '+*' <<<"${SLURM_TASKS_PER_NODE//[()]/}")))}

case ${LAUNCHER:-srun} in
    srun)
        launcher=(srun --ntasks="$ranks")
        # Only where neither the user nor the site has chosen.
        site=$(scontrol show config)
        if [[ $site =~ MpiDefault\ *=\ *(none|\(null\)) ]]; then export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}; fi
        # Slurm 22.05's default barrier can miss other nodes, and crash MPI_Init. A ring needs direct connections.
        if [[ ! $site =~ PMIxCollFence\ *=\ *[a-z]|PMIxDirectConn\ *=\ *no ]]; then export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}; fi
        ;;
    mpirun)
        launcher=(mpirun -n "$ranks")
        # Intel MPI's mpirun is a shell script, which a signal would kill.
        folder=$(dirname "$(command -v mpirun)")
        if [[ $(head -c 2 "$folder/mpirun") == '#!' && -x $folder/mpiexec.hydra ]]; then launcher[0]=$folder/mpiexec.hydra; fi
        ;;
    *) echo "error: LAUNCHER must be srun or mpirun" >&2 && exit 2 ;;
esac

# In the background, since a shell runs no trap while it waits for a command in the foreground.
"${launcher[@]}" "${DLB_MPI_BINARY:-dlb-mpi}" "$@" &
job=$!
# A job with no checkpoint to write would only be killed by the warning.
if [[ " $* " == *" --checkpoint"[\ =]* ]]; then
    trap 'warned=1; kill -USR1 "$job"' USR1 TERM
else
    trap '' USR1
fi
while
    warned=0
    wait "$job"
    status=$?
    ((warned))
do :; done
exit "$status"
