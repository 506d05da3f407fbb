"""Calls a preloaded PartKway from a process that loaded its MPI late and privately, and counts its MPIs."""

import ctypes
import re
from pathlib import Path

import numpy as np
from mpi4py import MPI

import dlb_mpi

world = MPI.COMM_WORLD
assert world.size == 2
dlb_mpi.Balancer(world).plan(np.ones(4))

# A ring of eight, whose heavy edges are between the ranks.
own = np.arange(4) + 4 * world.rank
ends = np.column_stack([(own - 1) % 8, (own + 1) % 8]).ravel()
weights = np.where(ends // 4 == world.rank, 1, 9)
given = [[0, 4, 8], range(0, 10, 2), ends, None, weights, [1], [0], [1], [2], None, None, None, [-1], own]
arrays = [None if values is None else np.array(values, np.int32) for values in given]
addresses = [None if array is None else array.ctypes.data for array in arrays] + [MPI._addressof(world)]
assert ctypes.CDLL(None).ParMETIS_V3_PartKway(*map(ctypes.c_void_p, addresses)) == 1
assert arrays[-2] == 2

libraries = set(re.findall(r"/\S*/libmpi(?:ch)?\.so\S*", Path("/proc/self/maps").read_text()))
assert len(libraries) == 1, libraries
