"""Modelled runs of a code on a grid of blocks: end_step beside a space-filling curve and LPT at their best periods.

A step takes the slowest rank's blocks and halos. A rebalancing takes a fixed time, and the busiest rank's moves.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

import dlb_mpi

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Balance = Callable[[int, Floats, Integers], Integers | None]

SIDE, RANKS, STEPS, NOISE = 32, 24, 240, 0.1
BLOCK_BYTES, FACE_BYTES, PER_BYTE, PER_PLAN = 32_768, 2048, 2e-8, 0.015
ROWS, COLUMNS = np.divmod(np.arange(SIDE * SIDE), SIDE)
AHEAD = np.column_stack([(ROWS + 1) % SIDE * SIDE + COLUMNS, ROWS * SIDE + (COLUMNS + 1) % SIDE])
MORTON = np.argsort(
    sum((ROWS >> bit & 1) << 2 * bit + 1 | (COLUMNS >> bit & 1) << 2 * bit for bit in range(5))
)


def blob(turn: float) -> Floats:
    """A block takes a millisecond, and ten in a blob that is so far round a circle."""
    row, column = SIDE * (0.5 + 0.3 * np.array([np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn)]))
    return np.asarray(1e-3 * (1 + 9 * np.exp(-((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / 14)))


LOADS: dict[str, Callable[[int], Floats]] = {
    "steady": lambda step: blob(0),
    "drifting": lambda step: blob(step / 900),
    "fast": lambda step: blob(step / 240),
    "jumping": lambda step: blob(step // 53 * 0.37),
}


def along_curve(weights: Floats) -> Integers:
    owners, ends = np.empty(len(weights), np.int64), np.cumsum(weights[MORTON])
    owners[MORTON] = (ends - weights[MORTON] / 2) * RANKS // ends[-1]
    return owners


def longest_first(weights: Floats) -> Integers:
    owners, loads = np.empty(len(weights), np.int64), np.zeros(RANKS)
    for block in np.argsort(weights)[::-1]:
        owners[block] = loads.argmin()
        loads[owners[block]] += weights[block]
    return owners


def periodic(place: Callable[[Floats], Integers], period: int) -> Balance:
    smoothed = np.zeros(SIDE * SIDE)

    def balance(step: int, seconds: Floats, owners: Integers) -> Integers | None:
        smoothed[:] += (seconds - smoothed) * max(0.3, 1 / (step + 1))
        return None if step % period else place(smoothed)

    return balance


def end_step(simulator: dlb_mpi.Simulator, step: int, seconds: Floats, owners: Integers) -> Integers | None:
    ids = [np.flatnonzero(owners == rank) for rank in range(RANKS)]
    links = [(2 * np.arange(len(own) + 1), AHEAD[own].ravel(), [FACE_BYTES] * 2 * len(own)) for own in ids]
    sizes = [[BLOCK_BYTES] * len(own) for own in ids]
    plans = simulator.end_step([seconds[own] for own in ids], ids=ids, sizes=sizes, links=links)
    if plans is None:
        return None
    placed = owners.copy()
    placed[np.concatenate(ids)] = np.concatenate([plan.destinations for plan in plans])
    return placed


def run(load: Callable[[int], Floats], balance: Balance) -> float:
    """The time over that of a perfect balance with free messages."""

    def bytes_between(one: Integers, other: Integers, each: int) -> Integers:
        return each * np.bincount(np.r_[one[one != other], other[one != other]], minlength=RANKS)

    random, owners, spent, ideal = np.random.default_rng(1), along_curve(np.ones(SIDE * SIDE)), 0.0, 0.0
    for step in range(STEPS):
        seconds, halos = load(step), bytes_between(owners.repeat(2), owners[AHEAD].ravel(), FACE_BYTES)
        spent += (np.bincount(owners, seconds, RANKS) + PER_BYTE * halos).max()
        ideal += seconds.sum() / RANKS
        if (placed := balance(step, seconds * random.lognormal(0, NOISE, len(seconds)), owners)) is not None:
            spent += PER_PLAN + PER_BYTE * bytes_between(owners, placed, BLOCK_BYTES).max()
            owners = placed
    return float(spent / ideal)


print("\n| Load | No balancing | Morton curve | LPT | end_step |\n|" + " --- |" * 5)
for name, load in LOADS.items():
    periods = (2, 4, 8, 16, 32, 64, STEPS)
    peers = [
        min(run(load, periodic(place, period)) for period in periods)
        for place in (along_curve, longest_first)
    ]
    ours = partial(end_step, dlb_mpi.Simulator(seconds_per_byte=PER_BYTE, seconds_per_plan=PER_PLAN))
    times = [run(load, lambda *_: None), *peers, run(load, ours)]
    print(f"| {name} |", " | ".join(f"{time:.2f}" for time in times), "|")
