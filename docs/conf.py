"""The manual as a site, which .ci/site builds with Sphinx. It works from a folder, and asks nothing of the network."""

from importlib.resources import files

from docutils import nodes
from math_core import LatexError, LatexToMathML
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

# The sidebar. It stands here so that index.md stays plain Markdown. A page that is left out fails the build.
NAVIGATION = {
    "Tutorials": ["tutorials/plan-a-day", "tutorials/simulator", "tutorials/variant-to-paper"],
    "How-to": [
        "how-to/describe-a-fleet",
        "how-to/schedules",
        "how-to/choose-a-plan",
        "how-to/networks",
        "how-to/plan-generation",
        "how-to/pypsa",
        "how-to/own-problem",
        "how-to/slow-simulators",
        "how-to/cluster",
        "how-to/resume",
        "how-to/compare",
        "how-to/python",
    ],
    "Reference": [
        "reference/commands",
        "reference/settings",
        "reference/api",
        "reference/tables",
        "reference/results",
        "reference/systems",
        "reference/algorithms",
        "reference/metrics",
    ],
    "Explanations": [
        "explanation/island-model",
        "explanation/equations",
        "explanation/proof",
        "explanation/benchmarks",
        "explanation/papers",
        "explanation/alternatives",
    ],
    "More": ["troubleshooting", "glossary", "architecture"],
}

project = html_title = "pareto-islands"
extensions = ["myst_parser"]
myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
smartquotes = False  # or the two hyphens of a flag would become a dash

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["site.css", str(files("ziamath") / "fonts" / "STIXTwoMath-Regular.ttf")]
html_css_files = ["site.css"]
html_show_search_summary = False  # a browser may not fetch the summaries from a folder
html_show_copyright = html_copy_source = html_use_index = False


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        for caption, pages in NAVIGATION.items():
            source[0] += "\n".join(["\n\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])


def write_equation(translator: HTML5Translator, node: nodes.math_block) -> None:
    """As MathML, which browsers draw without a script."""
    try:
        mathml = LatexToMathML().convert_with_local_state(node.astext(), displaystyle=True)
        translator.body.append(f'<div class="equation">{mathml}</div>')
    except LatexError as error:
        getLogger(__name__).warning(str(error), location=node)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    app.add_lexer("csv", TextLexer)
