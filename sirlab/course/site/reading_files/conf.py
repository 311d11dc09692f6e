"""Sphinx's settings for the reading pages."""

project = html_title = "sirlab"
extensions = ["myst_nb", "sphinx.ext.githubpages", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["course.css"]
templates_path = ["_templates"]
html_copy_source = html_show_copyright = html_use_index = False
html_theme_options: dict[str, list[str]] = {"top_of_page_buttons": []}

# Read Markdown as Jupyter and GitHub do.
myst_enable_extensions = ["amsmath", "dollarmath", "strikethrough"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
smartquotes = False  # or the flag --port would get a dash
suppress_warnings = ["myst.header", "myst.strikethrough"]

nb_execution_mode = "off"  # the saved outputs are shown
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
