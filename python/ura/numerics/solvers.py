"""SciPy's optimisers, loaded at first use: they take 7 MB in every process of a receiver."""

from ura.numerics.arrays import FloatArray, IndexArray


def best_assignment(merits: FloatArray) -> tuple[IndexArray, IndexArray]:
    """The rows and columns, each used at most once, whose merits have the largest sum."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(merits, maximize=True)
    return rows, columns


def nonnegative_weights(columns: FloatArray, target: FloatArray) -> FloatArray:
    """The weights, none below 0, with which the columns come nearest to the target."""
    from scipy.optimize import nnls

    return nnls(columns, target)[0]
