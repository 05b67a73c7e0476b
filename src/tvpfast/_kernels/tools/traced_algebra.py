"""Matrix operations for traced kernels."""

from collections.abc import Callable, Iterator

from .tracing import Block, Code, Index, Value, total

_HALVED_FROM = 4  # regressors, from which a row's products with Z are summed in vectors, by halves


class Design:
    """Products with Z_t = X ⊗ I_e."""

    def __init__(self, code: Code, X: Block, e: int) -> None:
        self.code, self.X, self.e, self.g, self.n = code, X, e, X.rows, X.stride
        self.entries = [(g, i) for g in range(X.rows) for i in range(e)]
        self.numbers = [[X[g, j] for j in range(self.n)] for g in range(self.g)]
        self.spread = [X.picked(g, [c // e for c in range(code.size)]) for g in range(self.g)]

    def times(self, M: Block) -> list[Value]:
        """The rows of Z M."""
        return [total([x * M[j * self.e + i] for j, x in enumerate(self.numbers[g])]) for g, i in self.entries]

    def dot(self, row: Value, entry: int) -> Value:
        """A row times one row of Z."""
        g, i = self.entries[entry]
        if self.e == 1 and self.n > 2:
            return (row * self.spread[g]).sum()
        return total([x * row[j * self.e + i] for j, x in enumerate(self.numbers[g])])

    def dots(self, row: Value) -> list[Value]:
        """A row times every row of Z."""
        if self.e == 1 or self.n < _HALVED_FROM:
            return [self.dot(row, entry) for entry in range(len(self.entries))]
        sums, half = row * self.spread[0], self.e << (self.n - 1).bit_length() - 1
        while half >= self.e:
            whole = half + -half % self.code.lanes  # the vectors that hold the lower half
            sums += self.code.gathered([sums], [(0, c) for c in range(half, min(half + whole, self.code.width))])
            half //= 2
        return [sums[i] for i in range(self.e)]

    def tiled(self, u: list[Value], g: int) -> Value:
        """Each entry of u, under the coefficients that its row of Z multiplies by X[g]."""
        return self.code.row(u[g * self.e : (g + 1) * self.e], [c % self.e for c in range(self.code.size)])

    def transposed_times(self, u: list[Value]) -> Value:
        """Z'u, as a row."""
        return total([self.spread[g] * self.tiled(u, g) for g in range(self.g)])

    def column_products(self, E: list[Value]) -> Value:
        """diag(Z'E), for the k rows of E."""
        pattern = [(c % self.e, c) for c in range(self.code.width)]
        return total([x * self.code.gathered(E[g * self.e :], pattern) for g, x in enumerate(self.spread)])

    def transposed_product(self, E: list[Value]) -> Callable[[int | Index], Value]:
        """The function that gives each row of E'Z, for the k rows of E."""
        code, e = self.code, self.e
        stride = 1 << (e - 1).bit_length()
        kept = code.local(self.g * stride)
        if e == 1:
            for g, row in enumerate(E):
                kept[g] = row
            return lambda c: total([kept[g, c] * x for g, x in enumerate(self.spread)])
        pattern = [(min(i, e - 1), c) for c in range(code.width) for i in range(stride)]
        for i in range(stride):
            kept[i] = code.gathered(E, pattern[i * code.width :])
        columns = Block(code, kept.pointer, code.size, stride)
        return lambda c: columns.picked(c, [j % e for j in range(code.width)]) * self.spread[0]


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
