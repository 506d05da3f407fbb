"""Solves Poisson's equation on ParMETIS's partition, with MUMPS and ParMETIS's ordering, and prints the norm."""

import numpy as np
import ufl
from dolfinx import fem, graph, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI

world = MPI.COMM_WORLD
by_cell = mesh.create_cell_partitioner(graph.partitioner_parmetis(), mesh.GhostMode.shared_facet, 2)
square = mesh.create_unit_square(world, 80, 80, partitioner=by_cell)
space = fem.functionspace(square, ("Lagrange", 2))
square.topology.create_connectivity(1, 2)
rim = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))
u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)
exact = ufl.sin(np.pi * x[0]) * ufl.sin(np.pi * x[1])
options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
problem = LinearProblem(
    ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx,
    2 * np.pi**2 * exact * v * ufl.dx,
    bcs=[fem.dirichletbc(0.0, rim, space)],
    petsc_options=options | {"mat_mumps_icntl_28": 2, "mat_mumps_icntl_29": 2},
    petsc_options_prefix="poisson_",
)
solution = problem.solve()
norm, error = (
    world.allreduce(fem.assemble_scalar(fem.form(f**2 * ufl.dx))) for f in (solution, solution - exact)
)
assert error < 1e-11, error
# MUMPS says which analysis and which ordering it has used.
factors = problem.solver.getPC().getFactorMatrix()
assert (factors.getMumpsInfog(32), factors.getMumpsInfog(7)) == (2, 2)
if world.rank == 0:
    print(f"norm {norm:.12f}")
