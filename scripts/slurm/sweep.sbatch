#!/usr/bin/env bash
# A scaling sweep: runs on 1, 2, 4, ... ranks and then on all, and writes a report for each and
# summary.csv to sweep-JOB/. Flags after the script's name go to dlb-mpi:
#   sbatch --nodes=16 --ntasks-per-node=64 sweep.sbatch --tasks-per-rank 10000
# LAUNCHER is srun (the default) or mpirun, and DLB_MPI_BINARY is the program if not on the PATH.
#SBATCH --job-name=dlb-mpi-sweep
#SBATCH --time=00:30:00
set -euo pipefail

# Only where neither the user nor the site has chosen.
site=$(scontrol show config || true)
if [[ $site =~ MpiDefault\ *=\ *(none|\(null\)) ]]; then export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}; fi
# Slurm 22.05's default barrier can miss other nodes, and crash MPI_Init. A ring needs direct connections.
if [[ ! $site =~ PMIxCollFence\ *=\ *[a-z]|PMIxDirectConn\ *=\ *no ]]; then export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}; fi

# Slurm 23.02.0 sets no SLURM_NTASKS for --ntasks-per-node. The counts by node look like 4(x2),3.
: "${SLURM_NTASKS:=$(($(tr ',x' '+*' <<<"${SLURM_TASKS_PER_NODE//[()]/}")))}"
folder=sweep-$SLURM_JOB_ID
per_node=$(((SLURM_NTASKS + SLURM_JOB_NUM_NODES - 1) / SLURM_JOB_NUM_NODES))
mkdir -p "$folder"
echo ranks,nodes,rounds,tasks_moved,plan_seconds,migrate_seconds >"$folder/summary.csv"

for ((doubled = 1; doubled < 2 * SLURM_NTASKS; doubled *= 2)); do
    ranks=$((doubled < SLURM_NTASKS ? doubled : SLURM_NTASKS))
    case ${LAUNCHER:-srun} in
        srun) launcher=(srun --nodes=$(((ranks + per_node - 1) / per_node)) --ntasks="$ranks") ;;
        mpirun) launcher=(mpirun -n "$ranks") ;;
        *) echo "error: LAUNCHER must be srun or mpirun" >&2 && exit 2 ;;
    esac
    report=$folder/ranks-$ranks.json
    "${launcher[@]}" "${DLB_MPI_BINARY:-dlb-mpi}" "$@" --report "$report"
    # The report has one field on a line, and these in this order.
    sed -nE 's/^ *"(ranks|nodes|rounds|tasks_moved|plan|migrate)": ([^,]+),?$/\2/p' "$report" |
        paste -sd, >>"$folder/summary.csv"
done
