"""Prints the median ms to plan from NumPy, on tasks like those of `measure plan --tasks N`."""

import sys

import numpy as np
from mpi4py import MPI

import dlb_mpi

comm = MPI.COMM_WORLD
scale = 100 * (0.7 + 0.6 * comm.rank / (comm.size - 1))
weights = scale * np.random.default_rng(comm.rank).random(int(sys.argv[1]))
balancer = dlb_mpi.Balancer(comm)
seconds = []
for seed in range(21):
    balancer.set_options(seed=seed)
    comm.Barrier()
    start = MPI.Wtime()
    plan = balancer.plan(weights)
    seconds.append(comm.allreduce(MPI.Wtime() - start, MPI.MAX))
if comm.rank == 0:
    print(f"| refine, from NumPy | {1e3 * np.median(seconds):.1f} |")
