"""Matrix operations for traced kernels."""

from collections.abc import Iterator

from .tracing import Block, Code, Value, total


class Design:
    """Products with Z_t = X ⊗ I_e."""

    def __init__(self, code: Code, X: Block, e: int) -> None:
        self.code, self.X, self.e, self.g, self.n = code, X, e, X.rows, X.stride
        self.entries = [(g, i) for g in range(X.rows) for i in range(e)]
        numbers = [[X[g, j] for j in range(self.n)] for g in range(self.g)]
        self.numbers, self.spread = numbers, [code.row(x, [c // e for c in range(code.size)]) for x in numbers]

    def times(self, M: Block) -> list[Value]:
        """The rows of Z M."""
        return [total([x * M[j * self.e + i] for j, x in enumerate(self.numbers[g])]) for g, i in self.entries]

    def dot(self, row: Value, entry: int) -> Value:
        """A row times one row of Z."""
        g, i = self.entries[entry]
        if self.e == 1 and self.n > 2:
            return (row * self.spread[g]).sum()
        return total([x * row[j * self.e + i] for j, x in enumerate(self.numbers[g])])

    def tiled(self, u: list[Value], g: int) -> Value:
        """Each entry of u, under the coefficients that its row of Z multiplies by X[g]."""
        return self.code.row(u[g * self.e : (g + 1) * self.e], [c % self.e for c in range(self.code.size)])

    def rows(self) -> list[Value]:
        """Z itself."""
        columns = range(self.code.size)
        return [
            self.code.row(self.numbers[g], [c // self.e if c % self.e == i else None for c in columns])
            for g, i in self.entries
        ]

    def transposed_times(self, u: list[Value]) -> Value:
        """Z'u, as a row."""
        return total([self.spread[g] * self.tiled(u, g) for g in range(self.g)])


def diagonal(code: Code, M: Block) -> Value:
    """The diagonal, as a row."""
    return code.row([M[i, i] for i in range(code.size)], range(code.size))


def times(row: Value, M: Block) -> Value:
    """row M."""
    return total([row[c] * M[c] for c in range(row.code.size)])


def bands(code: Code) -> Iterator[range]:
    """Runs of as many rows as fit in the registers together."""
    height = max(1, min(4, 3 * code.lanes**2 // code.width))
    return (range(top, min(top + height, code.size)) for top in range(0, code.size, height))


def product_rows(code: Code, A: Block, B: Block) -> Iterator[tuple[int, Value]]:
    """Each row of A B, with its index."""
    for band in bands(code):
        sums = code.local(len(band))
        for j in code.each(code.size):
            for i in band:
                sums[i - band[0]] += A[i, j] * B[j]
        yield from ((i, sums[i - band[0]]) for i in band)


def quadratic(code: Code, P: Block, N: Block) -> Value:
    """diag(P' N P), from the lower triangle of N."""
    half: list[Value] = []
    for band in bands(code):
        top, sums = band[0], code.local(len(band))
        for i in band:
            sums[i - top] = total([(0.5 * N[i, i]) * P[i]] + [N[i, j] * P[j] for j in range(top, i)])
        for j in code.each(top):
            for i in band:
                sums[i - top] += N[i, j] * P[j]
        half = [total(half + [sums[i - top] * P[i] for i in band])]
    return 2.0 * half[0]


def shortfall(slack: Value) -> Value:
    """Zero where the slack is not negative, and otherwise negative or NaN."""
    return slack - abs(slack)
