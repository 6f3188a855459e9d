"""STH-LRTC in plain NumPy, with the Hankel matrix built in full in every round.

The tests use it as their oracle, and the speed benchmark as its baseline. It shares no code with
the package. Speeds are in ft/s, with NaN where missing:

    python -m benchmarks.plain IN.npy OUT.npy
"""

import argparse

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def unfold(field: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    """H: one patch in each column. Row j·a + i holds cell (i, j) of the patches."""
    a, b = window
    return sliding_window_view(field, window).transpose(3, 2, 0, 1).reshape(a * b, -1)


def add_copies(matrix: np.ndarray, shape: tuple[int, int], window: tuple[int, int]) -> np.ndarray:
    """The adjoint of H: the sum of each cell's copies."""
    a, b = window
    n, t = shape[0] - a + 1, shape[1] - b + 1
    total = np.zeros(shape)
    for row, values in enumerate(matrix):
        j, i = divmod(row, a)
        total[i : i + n, j : j + t] += values.reshape(n, t)
    return total


def fold(matrix: np.ndarray, shape: tuple[int, int], window: tuple[int, int]) -> np.ndarray:
    """H⁻¹: the mean of each cell's copies."""
    counts = (
        np.convolve(np.ones(whole - side + 1), np.ones(side))
        for whole, side in zip(shape, window, strict=True)
    )
    return add_copies(matrix, shape, window) / np.outer(*counts)


def shrink(matrix: np.ndarray, rank: int, threshold: float) -> np.ndarray:
    """Lower all but the `rank` largest singular values by `threshold`.

    For so wide a matrix, the eigenvectors of the Gram matrix are much cheaper than an SVD.
    """
    squares, vectors = np.linalg.eigh(matrix @ matrix.T)
    sigma, vectors = np.sqrt(np.maximum(squares[::-1], 0)), vectors[:, ::-1]
    gain = 1 - threshold / np.maximum(sigma, threshold)
    gain[:rank] = 1
    return (vectors * gain) @ vectors.T @ matrix


def complete(
    observed: np.ndarray,
    window: tuple[int, int] = (40, 30),
    rank: int | None = None,
    rho: float = 5e-6,
    beta: float = 1.1,
    tolerance: float = 1e-3,
    max_rounds: int = 200,
) -> tuple[np.ndarray, list[float]]:
    """The completed field, and its relative change in each round."""
    if rank is None:
        rank = max(len(observed) // 20, 1)
    seen = ~np.isnan(observed)
    known = np.where(seen, observed, 0.0)
    z, dual, residuals = known, known, []
    for _ in range(max_rounds):
        x = fold(shrink(unfold(z - dual / rho, window), rank, 1 / rho), z.shape, window)
        previous, z = z, np.where(seen, known, x - dual / rho)
        dual = dual + rho * (x - z)
        rho = min(beta * rho, 1.0)
        residuals.append(np.linalg.norm(z - previous) / np.linalg.norm(known))
        if residuals[-1] < tolerance:
            break
    return z, residuals


def main() -> None:
    parser = argparse.ArgumentParser(description="STH-LRTC with the paper's settings.")
    parser.add_argument("input", help="a .npy matrix of speeds in ft/s, with NaN where missing")
    parser.add_argument("output", help="the .npy file to write")
    arguments = parser.parse_args()
    field, residuals = complete(np.load(arguments.input))
    np.save(arguments.output, field)
    print(f"{len(residuals)} rounds")


if __name__ == "__main__":
    main()
