"""Pure, compiled kernels in SI units. They know nothing of SimPy, pandas or files."""
