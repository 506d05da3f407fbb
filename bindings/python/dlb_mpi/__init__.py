"""Dynamic load balancing of indivisible, real-valued tasks over MPI.

balancer = dlb_mpi.Balancer(MPI.COMM_WORLD, tolerance=0.01)
report = balancer.balance(tasks, weight=lambda task: task.cost)
"""

from . import _native
from ._balancer import Balancer, checkpoint_ranks
from ._error import Error
from ._plan import Plan
from ._report import Loads, Rebalancing, Report, Round, Seconds, Split
from ._simulator import Simulator

__version__ = _native.VERSION
__all__ = [
    "Balancer",
    "Error",
    "Loads",
    "Plan",
    "Rebalancing",
    "Report",
    "Round",
    "Seconds",
    "Simulator",
    "Split",
    "checkpoint_ranks",
]
