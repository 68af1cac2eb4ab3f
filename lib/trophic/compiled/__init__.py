"""Machine code for the solvers: vector lanes, the printer of expressions, and the disk cache.

A solver has two parts. Its `kernels.Kernel` knows no model, and numba compiles it once. A model's
formulae are a `printer.Routine`, which goes straight to LLVM. Neither imports numba once cached.
"""
