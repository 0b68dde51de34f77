"""Write the parameter table of docs/reference.md from the schema."""

import json
from pathlib import Path

from drs_inekf_ros.parameters import SCHEMA

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MARK = "<!-- From here on, tools/write_reference.py writes this page. -->\n"


def table() -> str:
    rows = (
        f"| `{name}` | `{json.dumps(parameter.default)}` | {parameter.description} |\n"
        for name, parameter in SCHEMA.items()
    )
    return "\n| Name | Default | Meaning |\n| --- | --- | --- |\n" + "".join(rows)


def page() -> str:
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + table()


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
