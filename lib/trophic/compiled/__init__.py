"""Machine code for the solvers: vector lanes, the printer of expressions, and the disk cache.

A solver has two halves. Its `kernels.Kernel` is plain Python that knows no model, and is compiled
once. A model's formulae are a `printer.Routine`. LLVM turns both into code for this processor.
"""
