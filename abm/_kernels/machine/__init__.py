"""How the kernels meet memory and the processor. Nothing here knows about animals."""
