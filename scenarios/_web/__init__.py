"""A page that plays a cage live. Only `launch` and `settings` work without Solara."""
