import runpy

from support import ROOT


def test_the_command_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts/write_command_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["render"](), (
        "docs/commands.md is out of date. Run: make reference"
    )
