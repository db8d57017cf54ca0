"""The pages that are served to this computer: the app, and the live cage with Mesa's controls.

Only `page`, `live` and `server` need Mesa or Solara.
"""
