"""The report as one HTML file that needs no network."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports import figures, tables, text
from reports.results import InstanceResults, Results
from reports.style import Style, method_styles

_CAPTIONS = {
    figures.timing: "Solved rows: the median time, with a line from the fastest repeat to the slowest.",
    figures.convergence: (
        "Distance from the reference objective, or the violation if it is larger, in a separate run whose "
        "clock stops while iterates are scored. The dotted line is the tolerance."
    ),
}


def render_html(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader("reports"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["printable"] = text.printable
    styles = method_styles(results)
    sections = [
        {
            "instance": instance,
            "reference": tables.reference_sentence(instance),
            "table": tables.instance_table(instance, results.tol),
            "notes": tables.notes(instance.rows),
            "figures": _figures(instance, styles, results.tol),
        }
        for instance in results.instances
    ]
    page = environment.get_template("report.html")
    return page.render(results=results, rules=tables.rules_sentence(results), sections=sections)


def _figures(instance: InstanceResults, styles: dict[str, Style], tol: float) -> list[tuple[str, str]]:
    with figures.drawing():
        drawn = [(draw(instance, styles, tol), caption) for draw, caption in _CAPTIONS.items()]
        return [(b64encode(figures.as_svg(figure)).decode(), caption) for figure, caption in drawn if figure]
