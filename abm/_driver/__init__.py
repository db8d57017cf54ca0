"""The Python side of the engine: it builds the arrays, drives the kernels, and reads them."""
