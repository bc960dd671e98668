"""numba kernels on plain arrays, one process a file, each adjoint beside its forward pass.

Conventions:

- `theta` holds the parameters on their natural scale, then constants. Tables refer to it by index, so an
  option that fixes a value is a different index, not different code, and one compilation serves every model.
- The state is flat: `at = step * cells + cell`, where a cell is one age of one assessed species.
- `x_bar` is the derivative of the objective with respect to `x`. Adjoints add to it.
- `first` and `last` of a record delimit rows of another table; `last` is one past the end.
"""
