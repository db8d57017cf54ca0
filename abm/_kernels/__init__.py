"""The compiled event loop. Start reading at `loop.py`; `layout.py` names the state.

Kernels work in metres, hours and grams, and never allocate: Python owns every array.
"""
