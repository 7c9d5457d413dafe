"""The tables of the docs page, each between two comments that name its study."""

import re

from ops.experiments.measures import CLADES, RECOVERY
from ops.experiments.results import Results
from ops.experiments.studies import METHODS, STUDIES


def with_table(page: str, results: Results, study: str) -> str:
    """The page with this study's figure and table as the results now stand."""
    place = re.compile(rf"(<!-- {study} -->\n).*?(<!-- /{study} -->)", re.DOTALL)
    if not place.search(page):
        raise SystemExit(f"The page has no place for {study}. Add the lines <!-- {study} --> and <!-- /{study} -->.")
    return place.sub(lambda found: f"{found[1]}{_section(results, study)}\n{found[2]}", page)


def image_name(study: str) -> str:
    return f"experiment-{study}.png"


def _section(results: Results, study: str) -> str:
    design = STUDIES[study]
    rows = [["Measure", "Method", *(f"{design.varies} {value}" for value in design.values)]]
    rows.append(["---", "---", *["--:"] * len(design.values)])
    for measure, title in (CLADES if design.too_small_k else RECOVERY).items():
        for method in design.methods:
            means, _ = results.summary(study, method, measure)
            cells = [f"{mean:#.2g}".rstrip(".") if measure == "b_error" else f"{mean:.3f}" for mean in means]
            rows.append([title if method == design.methods[0] else "", METHODS[method], *cells])
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return (
        f"![{design.title}](images/{image_name(study)})\n\n"
        f"<details><summary>Table of means. Replicates: {results.replicates(study)}.</summary>\n\n"
        f"{table}\n\n</details>"
    )
