"""Small matrices within compiled loops, where a call to BLAS would cost more than the work."""

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.numerics.compiling import compiled


@compiled
def inverse(xx: float, xy: float, yy: float) -> tuple[float, float, float]:
    """The same three entries of a symmetric 2 x 2 matrix's inverse."""
    determinant = xx * yy - xy * xy
    return yy / determinant, -xy / determinant, xx / determinant


@compiled
def invert(matrix: FloatArray) -> None:
    """A positive definite matrix, in place, by Gauss-Jordan elimination."""
    size = len(matrix)
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for j in range(size):
            matrix[pivot, j] *= scale
        for i in range(size):
            if i != pivot:
                factor, matrix[i, pivot] = matrix[i, pivot], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[pivot, j]


@compiled
def multiply(first: FloatArray, second: FloatArray, product: FloatArray) -> None:
    """product = first' second, for square matrices. Note the transposition."""
    size = len(product)
    for i in range(size):
        for j in range(size):
            product[i, j] = 0.0
        for k in range(size):
            factor = first[k, i]
            for j in range(size):
                product[i, j] += factor * second[k, j]
