"""One block model, its renderers, and numbers and lists in words. It knows no ecology."""
