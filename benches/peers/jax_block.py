"""Neo-Hookean block benchmark with jit-compiled JAX on unstructured connectivity.

Elements are split over one CPU device per thread and visited in cache-sized batches.
"""

import argparse
import itertools
import json
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

MU, LAMBDA = 40.0, 60.0
ALPHA = -0.1
BETA, GAMMA = (1 - ALPHA) ** 2 / 4, 0.5 - ALPHA
IMPLICIT_DT = 0.01
INERTIA = 1 / (BETA * IMPLICIT_DT**2)
NEWTON_TOLERANCE, LINEAR_TOLERANCE, NEWTON_LIMIT = 1e-8, 1e-3, 25
BATCH = {2: 1024, 3: 128}  # elements per batch, by dimension
XLA_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
Tensor = list[list[Array]]  # each component is an array [Gauss point, element]


class Elements(NamedTuple):
    connectivity: Array
    inverse_jacobian: Tensor
    weight: Array


class Nodes(NamedTuple):
    velocity: Array
    free: Array
    lumped_mass: Array
    diagonal: Array  # of the undeformed implicit tangent


def shape_functions(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Values [point, node] and gradients [point, node, axis] at the Gauss points."""
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=dim)))
    factors = (1 + signs[:, None] * signs / np.sqrt(3)) / 2
    values = factors.prod(axis=2)
    return values, values[:, :, None] / factors * signs / 2


def block(dim: int, cells: int, threads: int) -> tuple[Elements, Nodes]:
    """The unit square or cube; its last node is the probed corner."""
    index = np.indices((cells + 1,) * dim).reshape(dim, -1).T
    local = np.array(list(itertools.product((0, 1), repeat=dim)))
    first = np.flatnonzero((index < cells).all(axis=1))
    connectivity = (first[:, None] + local @ (cells + 1) ** np.arange(dim)[::-1]).astype(np.int32)
    x = index / cells
    values, gradients = shape_functions(dim)
    jacobian = np.einsum("eai,qaj->eqij", x[connectivity], gradients, optimize=True)
    inverse, weight = np.linalg.inv(jacobian), np.linalg.det(jacobian)

    def assembled(entries: np.ndarray) -> np.ndarray:
        return np.bincount(connectivity.ravel(), entries.ravel())[:, None]

    def batched(data: np.ndarray) -> np.ndarray:  # padding elements have zero weight
        data = np.pad(data, ((0, -len(data) % (threads * BATCH[dim])), (0, 0)))
        return data.reshape(-1, BATCH[dim], 2**dim).transpose(0, 2, 1).copy()

    squares = np.hstack(
        [
            assembled(
                np.sum(
                    [
                        weight[:, q, None] * (inverse[:, q, :, j] @ g.T) ** 2
                        for q, g in enumerate(gradients)
                    ],
                    axis=0,
                )
            )
            for j in range(dim)
        ]
    )
    stiffness = MU * squares.sum(axis=1, keepdims=True) + (LAMBDA + MU) * squares
    diagonal = (1 + ALPHA) * stiffness + INERTIA * assembled(weight @ values**2)
    tensor = [[batched(inverse[:, :, k, j]) for j in range(dim)] for k in range(dim)]
    velocity = np.outer(x[:, 1], np.eye(dim)[0])
    nodes = Nodes(velocity, 1.0 * (x[:, 1:2] > 0), assembled(weight @ values), diagonal)
    return Elements(batched(connectivity), tensor, batched(weight)), nodes


def tensor(dim: int, entry: Callable[[int, int], Array]) -> Tensor:
    return [[entry(i, j) for j in range(dim)] for i in range(dim)]


def product(a: Tensor, b: Tensor) -> Tensor:
    return tensor(len(a), lambda i, j: sum(a[i][k] * b[k][j] for k in range(len(a))))


def transposed(a: Tensor) -> Tensor:
    return tensor(len(a), lambda i, j: a[j][i])


def gather(field: Array, batch: Elements) -> Array:
    return jnp.moveaxis(field.at[batch.connectivity].get(mode="promise_in_bounds"), -1, 0)


def gradient(u: Array, batch: Elements) -> Tensor:
    reference = shape_functions(len(u))[1]
    return product(tensor(len(u), lambda i, k: reference[:, :, k] @ u[i]), batch.inverse_jacobian)


def kinematics(u: Array, batch: Elements) -> tuple[Tensor, Tensor, Array]:
    """The deformation gradient, its cofactor and its determinant."""
    dim, h = len(u), gradient(u, batch)
    f = tensor(dim, lambda i, j: h[i][j] + (i == j))
    if dim == 2:
        cofactor = [[f[1][1], -f[1][0]], [-f[0][1], f[0][0]]]
    else:
        cofactor = tensor(
            3, lambda i, j: f[i - 2][j - 2] * f[i - 1][j - 1] - f[i - 2][j - 1] * f[i - 1][j - 2]
        )
    return f, cofactor, sum(a * b for a, b in zip(f[0], cofactor[0]))


def divergence(stress: Tensor, batch: Elements) -> list[Array]:
    """Element forces of a first Piola stress."""
    dim = len(stress)
    weighted = tensor(dim, lambda i, j: batch.weight * stress[i][j])
    flux = product(weighted, transposed(batch.inverse_jacobian))
    reference = shape_functions(dim)[1]
    return [sum(reference[:, :, k].T @ row[k] for k in range(dim)) for row in flux]


def element_force(u: Array, batch: Elements) -> list[Array]:
    f, cofactor, det = kinematics(u, batch)
    scale = (LAMBDA * jnp.log(det) - MU) / det
    return divergence(tensor(len(u), lambda i, j: MU * f[i][j] + scale * cofactor[i][j]), batch)


def element_mass(u: Array, batch: Elements) -> list[Array]:
    values = shape_functions(len(u))[0]
    return [values.T @ (batch.weight * (values @ component)) for component in u]


def linearize(d: Array, batch: Elements) -> tuple[Tensor, Array]:
    """The inverse deformation gradient and mu - lambda ln J."""
    f, cofactor, det = kinematics(gather(d, batch), batch)
    return tensor(len(f), lambda i, j: cofactor[j][i] / det), MU - LAMBDA * jnp.log(det)


def element_tangent(u: Array, batch: Elements, inverse: Tensor, scale: Array) -> list[Array]:
    dim, h = len(u), gradient(u, batch)
    spatial = product(h, inverse)
    pressure = LAMBDA * sum(spatial[i][i] for i in range(dim))
    twice = product(inverse, spatial)
    stress = tensor(dim, lambda i, j: MU * h[i][j] + pressure * inverse[j][i] + scale * twice[j][i])
    forces = zip(divergence(stress, batch), element_mass(u, batch))
    return [(1 + ALPHA) * k + INERTIA * m for k, m in forces]


def assemble(kernel: Callable[..., list[Array]], field: Array, *data: object) -> Array:
    """Gather, apply the kernel and scatter; data[0] holds the elements."""

    def add(total: Array, batch: tuple) -> tuple[Array, None]:
        forces = jnp.stack(kernel(gather(field, batch[0]), *batch), axis=-1)
        return total.at[batch[0].connectivity].add(forces, mode="promise_in_bounds"), None

    return lax.psum(lax.scan(add, jnp.zeros_like(field), data)[0], "threads")


def explicit(dt: float, steps: int, elements: Elements, nodes: Nodes) -> tuple[Array, int]:
    kick = -dt * nodes.free / nodes.lumped_mass

    def step(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        d, v = state  # v is the mid-step velocity; the initial force is zero
        d = d + dt * v
        return d, v + kick * assemble(element_force, d, elements)

    return lax.fori_loop(0, steps, step, (0 * nodes.velocity, nodes.velocity))[0], 0


def implicit(steps: int, elements: Elements, nodes: Nodes) -> tuple[Array, Array]:
    """Inexact Newton with matrix-free, Jacobi-preconditioned CG."""
    dt, zero = IMPLICIT_DT, 0 * nodes.velocity

    def solve(d: Array, residual: Array, target: Array) -> Array:
        stored = lax.map(partial(linearize, d), elements)

        def iterate(state: tuple) -> tuple:
            x, r, p, old, count = state
            z = r / nodes.diagonal
            new = jnp.vdot(r, z)
            p = z + new / old * p
            q = nodes.free * assemble(element_tangent, p, elements, *stored)
            length = new / jnp.vdot(p, q)
            return x + length * p, r - length * q, p, new, count + 1

        def unfinished(state: tuple) -> Array:
            return (jnp.vdot(state[1], state[1]) > target**2) & (state[-1] < 5000)

        return lax.while_loop(unfinished, iterate, (zero, residual, zero, 1.0, 0))[0]

    def step(_: int, state: tuple) -> tuple:
        d, v, a, old_force, total = state
        predictor = d + dt * v + (0.5 - BETA) * dt**2 * a
        force = assemble(element_force, predictor, elements)
        residual = nodes.free * ((1 + ALPHA) * force - ALPHA * old_force)
        target = NEWTON_TOLERANCE * jnp.linalg.norm(residual)

        def iterate(state: tuple) -> tuple:
            d, a, _, residual, count = state
            tolerance = jnp.maximum(LINEAR_TOLERANCE * jnp.linalg.norm(residual), 0.3 * target)
            change = solve(d, residual, tolerance)
            d, a = d - change, a - INERTIA * change
            force = assemble(element_force, d, elements)
            residual = assemble(element_mass, a, elements) + (1 + ALPHA) * force - ALPHA * old_force
            return d, a, force, nodes.free * residual, count + 1

        def unfinished(state: tuple) -> Array:
            return (jnp.linalg.norm(state[3]) > target) & (state[-1] < NEWTON_LIMIT)

        start = (predictor, zero, force, residual, 0)
        d, new_a, force, residual, count = lax.while_loop(unfinished, iterate, start)
        d = jnp.where(jnp.linalg.norm(residual) <= target, d, jnp.nan)
        return d, v + dt * ((1 - GAMMA) * a + GAMMA * new_a), new_a, force, total + count

    d, *_, total = lax.fori_loop(0, steps, step, (zero, nodes.velocity, zero, zero, 0))
    return d, total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scheme", choices=["explicit", "implicit"], required=True)
    parser.add_argument("--dim", type=int, choices=[2, 3], required=True)
    parser.add_argument("--cells", type=int, required=True)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_num_cpu_devices", args.threads)

    start = time.perf_counter()
    devices = Mesh(np.array(jax.devices("cpu")), ("threads",))
    split, shared = PartitionSpec("threads"), PartitionSpec()
    elements, nodes = block(args.dim, args.cells, args.threads)
    elements = jax.device_put(elements, NamedSharding(devices, split))
    nodes = jax.device_put(nodes, NamedSharding(devices, shared))
    scheme = partial(explicit, 0.04 / args.cells) if args.scheme == "explicit" else implicit
    run = jax.shard_map(
        scheme, mesh=devices, in_specs=(shared, split, shared), out_specs=shared, check_vma=False
    )
    run = jax.jit(run, compiler_options=XLA_OPTIONS)
    jax.block_until_ready(run(0, elements, nodes))

    ready, cpu = time.perf_counter(), time.process_time()
    d, iterations = jax.block_until_ready(run(args.steps, elements, nodes))
    wall, cpu = time.perf_counter() - ready, time.process_time() - cpu
    if not np.isfinite(d).all():
        raise RuntimeError("the run did not converge")
    result = {
        "peer": "jax",
        "version": jax.__version__,
        **vars(args),
        "setup_seconds": ready - start,
        "stepping_seconds": wall,
        "stepping_cpu_seconds": cpu,
        "newton_iterations": int(iterations),
        "corner": np.asarray(d)[-1].tolist(),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
