"""Collecting millions of values without holding them twice."""

import numpy as np


class Growing:
    """An array that batches are added to. Joining them at the end would take twice the memory."""

    def __init__(self, expected: int) -> None:
        self._expected, self._size = expected, 0
        self._room = np.empty(0)

    @property
    def array(self) -> np.ndarray:
        """All that was added."""
        return self._room[: self._size]

    def add(self, values: np.ndarray) -> None:
        """Put values at the end."""
        size = self._size + len(values)
        if size > len(self._room) or not self._size:
            room = np.empty(max(size, self._expected, 2 * self._size), values.dtype)
            room[: self._size] = self.array
            self._room = room
        self._room[self._size : size], self._size = values, size
