"""What noisy costs do to a balance that was exact, over 20 calls of the simulator."""

import numpy as np

import dlb_mpi

RANKS, CALLS, NOISE = 64, 20, 0.05

print("| Tasks a rank | Tolerance | Smoothing | Moved in a call | True max/mean |")
print("| --- | --- | --- | --- | --- |")
for count in (4, 32):
    for tolerance, smoothing in ((0.01, 0.0), (0.01, 0.9), (0.05, 0.0), (0.05, 0.9), (0.1, 0.0)):
        random = np.random.default_rng(0)
        # Every rank starts with the same costs.
        true = np.tile(random.uniform(0.5, 1.5, count), RANKS)
        owners, estimates = np.repeat(np.arange(RANKS), count), np.zeros_like(true)
        moved, imbalances = [], []
        for step in range(1, 10 * CALLS + 1):
            measured = true * random.normal(1, NOISE, len(true))
            estimates += (measured - estimates) * max(1 - smoothing, 1 / step)
            if step % 10 == 0:
                held = [np.flatnonzero(owners == rank) for rank in range(RANKS)]
                plans = dlb_mpi.Simulator(tolerance=tolerance, seed=step).plan(
                    [estimates[own] for own in held]
                )
                for own, plan in zip(held, plans, strict=True):
                    owners[own] = plan.destinations
                moved.append(plans[0].report.tasks_moved / len(true))
                imbalances.append(np.bincount(owners, true).max() * RANKS / true.sum())
        print(f"| {count} | {tolerance} | {smoothing} | {np.mean(moved):.1%} | {np.mean(imbalances):.3f} |")
