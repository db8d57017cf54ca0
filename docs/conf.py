"""How Sphinx builds the manual."""

project = "cagesim"
author = "the cagesim developers"
project_copyright = f"2026, {author}"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "cagesim"
myst_heading_anchors = 3

default_role = "code"
napoleon_custom_sections = [("Attributes", "params_style")]
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "imported-members": True,
    "inherited-members": "Agent, BaseException, BaseModel, Model, object",
    "exclude-members": "model_config, model_post_init",
}
