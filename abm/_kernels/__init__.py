"""The compiled event loop. Start reading at `loop.py`; `codes.py` and `structs.py` name the state.

Kernels work in metres, hours and grams, and never allocate: Python owns every array.
"""
