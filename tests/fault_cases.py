"""Running the cases of shared/faults as their case.json says."""

import json
import shutil

import pandas as pd
from support import shared, shell


def fault(name):
    return shared(f"faults/{name}")


def run_case(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fault(name), tmp_path / "case"))
    return shell(*json.loads((fault(name) / "case.json").read_text())["command"], "--out", tmp_path / "out")


def measured(name, tmp_path, monkeypatch):
    run = run_case(name, tmp_path, monkeypatch)
    assert run.exit_code == 0, run.output
    return pd.read_csv(tmp_path / "out/summary.csv")


def table(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tmp_path / "t.csv"
