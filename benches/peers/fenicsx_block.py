"""Neo-Hookean block benchmark with FEniCSx 0.5; --threads is the number of MPI ranks."""

import argparse
import json
import time
from collections.abc import Callable

import dolfinx
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

MU, LAMBDA = 40.0, 60.0
ALPHA = -0.1
BETA, GAMMA = (1 - ALPHA) ** 2 / 4, 0.5 - ALPHA
NEWTON_TOLERANCE, LINEAR_TOLERANCE = 1e-8, 1e-3
JIT = {"cffi_extra_compile_args": ["-O3", "-march=native", "-ffast-math"], "cffi_libraries": ["m"]}
WORLD = MPI.COMM_WORLD
Step = Callable[[], int]  # advances one step, returns its Newton iterations


class Block:
    """Mesh, displacement and compiled internal force."""

    def __init__(self, dim: int, cells: int) -> None:
        self.dim, self.cells = dim, cells
        create = mesh.create_unit_square if dim == 2 else mesh.create_unit_cube
        kind = mesh.CellType.quadrilateral if dim == 2 else mesh.CellType.hexahedron
        domain = create(WORLD, *[cells] * dim, kind, ghost_mode=mesh.GhostMode.none)
        self.space = fem.VectorFunctionSpace(domain, ("Lagrange", 1))
        self.dx = ufl.dx(domain, metadata={"quadrature_degree": 3})
        self.d, self.work = fem.Function(self.space), fem.Function(self.space)
        self.x = self.space.tabulate_dof_coordinates()[: self.space.dofmap.index_map.size_local]
        self.free: np.ndarray = np.repeat(self.x[:, 1] > 1e-12, dim).astype(float)
        self.velocity = np.zeros(len(self.free))
        self.velocity[::dim] = self.x[:, 1]
        self.velocity *= self.free
        self.u, self.w = ufl.TrialFunction(self.space), ufl.TestFunction(self.space)
        self.f = ufl.Identity(dim) + ufl.grad(self.d)
        stress = MU * self.f + (LAMBDA * ufl.ln(ufl.det(self.f)) - MU) * ufl.inv(self.f).T
        self.force_form = self.compiled(ufl.inner(stress, ufl.grad(self.w)))

    def compiled(self, integrand: ufl.core.expr.Expr) -> fem.FormMetaClass:
        return fem.form(integrand * self.dx, jit_params=JIT)

    def assemble(self, form: fem.FormMetaClass) -> np.ndarray:
        """Owned entries of a linear form, valid until the next call."""
        self.d.x.scatter_forward()
        self.work.x.array[:] = 0
        fem.assemble_vector(self.work.x.array, form)
        self.work.x.scatter_reverse(dolfinx.la.ScatterMode.add)
        return self.work.x.array[: len(self.free)]


def explicit(block: Block) -> Step:
    dt = 0.04 / block.cells
    d, v = block.d.x.array[: len(block.free)], block.velocity
    kick = -dt * block.free / block.assemble(block.compiled(sum(block.w)))

    def step() -> int:  # v is the mid-step velocity; the initial force is zero
        d[:] += dt * v
        v[:] += kick * block.assemble(block.force_form)
        return 0

    return step


def implicit(block: Block) -> Step:
    """Inexact Newton. CG is preconditioned by one reused multigrid set-up (2D) or Jacobi (3D)."""
    dt = 0.01
    inertia = 1 / (BETA * dt**2)
    u, w, inverse = block.u, block.w, ufl.inv(block.f)
    gu, gw = ufl.grad(u) * inverse, ufl.grad(w) * inverse
    stiffness = (
        MU * ufl.inner(ufl.grad(u), ufl.grad(w))
        + LAMBDA * ufl.tr(gu) * ufl.tr(gw)
        + (MU - LAMBDA * ufl.ln(ufl.det(block.f))) * ufl.inner(gu, gw.T)
    )
    form = block.compiled((1 + ALPHA) * stiffness + inertia * ufl.inner(u, w))
    clamped = fem.locate_dofs_geometrical(block.space, lambda x: x[1] < 1e-12)
    bcs = [fem.dirichletbc(np.zeros(block.dim), clamped, block.space)]
    mass = fem.petsc.assemble_matrix(block.compiled(ufl.inner(u, w)))
    mass.assemble()
    tangent = dolfinx.cpp.fem.petsc.create_matrix(form, "aij" if block.dim == 2 else "baij")

    def assemble_tangent() -> None:
        tangent.zeroEntries()
        fem.petsc.assemble_matrix(tangent, form, bcs=bcs)
        tangent.assemble()

    assemble_tangent()
    solver = PETSc.KSP().create(WORLD)
    solver.setOperators(tangent)
    solver.setType("cg")
    solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    if block.dim == 2:
        tangent.setOption(PETSc.Mat.Option.SPD, True)
        solver.pc.setType("gamg")
        solver.pc.setReusePreconditioner(True)
    else:
        solver.pc.setType("jacobi")
    solver.setUp()
    a, residual, change = (tangent.createVecRight() for _ in range(3))
    d, v = block.d.x.array[: len(block.free)], block.velocity
    force, old_force = np.zeros_like(d), np.zeros_like(d)

    def residual_norm() -> float:
        force[:] = block.assemble(block.force_form)
        mass.mult(a, residual)
        residual.array = block.free * (residual.array + (1 + ALPHA) * force - ALPHA * old_force)
        return residual.norm()

    def step() -> int:
        d[:] += dt * v + (0.5 - BETA) * dt**2 * a.array
        v[:] += (1 - GAMMA) * dt * a.array
        a.zeroEntries()
        norm = residual_norm()
        target, iterations = NEWTON_TOLERANCE * norm, 0
        while not norm <= target:
            if iterations == 25:
                raise RuntimeError("Newton did not converge")
            assemble_tangent()
            solver.setTolerances(rtol=max(LINEAR_TOLERANCE, 0.3 * target / norm))
            solver.solve(residual, change)
            change.array = change.array * block.free  # multigrid's inexact solve would let the clamped edge creep
            d[:] -= change.array
            a.axpy(-inertia, change)
            norm, iterations = residual_norm(), iterations + 1
        v[:] += GAMMA * dt * a.array
        old_force[:] = force
        return iterations

    return step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheme", choices=["explicit", "implicit"], required=True)
    parser.add_argument("--dim", type=int, choices=[2, 3], required=True)
    parser.add_argument("--cells", type=int, required=True)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    if args.threads != WORLD.size:
        parser.error(f"start this script with mpirun -n {args.threads}")

    start = time.perf_counter()
    block = Block(args.dim, args.cells)
    step = explicit(block) if args.scheme == "explicit" else implicit(block)
    WORLD.barrier()
    ready, cpu = time.perf_counter(), time.process_time()
    iterations = sum(step() for _ in range(args.steps))
    WORLD.barrier()
    wall, cpu = time.perf_counter() - ready, time.process_time() - cpu
    at_corner = np.flatnonzero(block.x.sum(axis=1) > args.dim - 1e-9)
    corner = block.d.x.array.reshape(-1, args.dim)[at_corner].sum(axis=0)
    result = {
        "peer": "fenicsx",
        "version": dolfinx.__version__,
        **vars(args),
        "setup_seconds": ready - start,
        "stepping_seconds": wall,
        "stepping_cpu_seconds": WORLD.allreduce(cpu),
        "newton_iterations": iterations,
        "corner": WORLD.allreduce(corner).tolist(),
    }
    if WORLD.rank == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    main()
