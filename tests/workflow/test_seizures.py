"""The OpenNeuro example, on its real sidecars beside made-up signals, and the config's checks."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from dynconn.io.store import load, load_table
from dynconn.report.section import Section


def write_mock(header, public_data):
    """BrainVision at 1 kHz, silent but for 4 s round the onset, in which AD1 drives AD2."""
    stem = header.name.removesuffix("ieeg.vhdr")
    header.parent.mkdir(exist_ok=True)
    for sidecar in ("channels.tsv", "events.tsv", "ieeg.json"):
        shutil.copyfile(
            public_data / "ds003029_pt01" / (stem + sidecar), header.parent / (stem + sidecar)
        )
    names = load_table(header.parent / f"{stem}channels.tsv")["name"].tolist()
    events = load_table(header.parent / f"{stem}events.tsv")
    onset = events["sample"][events["trial_type"].str.endswith("onset")].item()
    samples = np.random.default_rng(onset).normal(size=(4000, len(names)))
    samples[5:, names.index("AD2")] += samples[:-5, names.index("AD1")]
    with header.with_suffix(".eeg").open("wb") as file:
        file.seek(2 * len(names) * (onset - 1500))
        file.write((500 * samples).astype("<i2").tobytes())
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={stem}ieeg.eeg\n"
    header.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
    )
    header.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={stem}ieeg.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n"
        "SamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{n}={name},,0.1,µV\n" for n, name in enumerate(names, start=1)),
        encoding="utf-8",
    )


def test_openneuro_example_on_a_mock(tmp_path, root, public_data, run_workflow):
    config = yaml.safe_load((root / "config/examples/openneuro_pt01.yaml").read_text())
    patient = config["seizures"]["pt01"]
    for entry in patient["recordings"]:
        write_mock(tmp_path / entry["path"], public_data)
    patient |= {"window": [0, 1], "context": 0, "sweeps": 20, "chains": 1}
    assert "download" not in run_workflow(tmp_path, config, "--dry-run", "--quiet", "rules").stdout
    run_workflow(tmp_path, config)

    folder = tmp_path / "results/seizures/pt01"
    networks = load(folder / "networks.nc")
    assert networks.onset.values == pytest.approx([75.95, 93.0, 108.81, 127.72])
    assert networks.sizes["channel"] == 84
    assert not {"N/A", "G5", "$G11", "EKG1"} & set(networks.channel.values)
    edges = load_table(folder / "edges.tsv")
    assert edges.iloc[0, :3].tolist() == [0, "AD1", "AD2"]
    assert len(edges) <= 2
    assert load_table(folder / "channels.tsv")["onset_zone"].sum() == 10
    section = Section.read(folder / "section.json")
    assert section.findings[0].startswith("1 directed edge in 'during' (0 to 1 s)")
    assert len(section.parts[0].steps) == 1
    assert load_table(folder / "period_edges.tsv").iloc[0, :4].tolist() == [
        "during",
        "AD1",
        "AD2",
        0.005,
    ]
    assert load_table(folder / "changes.tsv").empty
    assert "not a medical device" in section.findings[-1]

    patient |= {"fdr": 0.1, "periods": {"early": [0, 2]}}
    plan = run_workflow(tmp_path, config, "--dry-run", "--quiet", "rules").stdout
    assert "seizures_networks" in plan and "seizures_periods" in plan
    assert "seizures_fit" not in plan


def test_mistakes_are_reported_together(tmp_path, run_workflow):
    np.save(Path(tmp_path, "sz.npy"), np.random.default_rng(0).normal(size=(1000, 4)))
    recordings = [{"path": "sz.npy", "onset": onset} for onset in (2, 2, 60, "start")]
    patient = {"recordings": recordings, "sfreq": 100, "line": 60, "exclude": "EKG", "grid": [2, 2]}
    result = run_workflow(tmp_path, {"seizures": {"p1": patient}}, check=False)
    assert result.returncode
    for said in ("listed twice", "holds no segment", "no annotation", "`line`", "no channel 'EKG'"):
        assert said in result.stdout
    assert "Traceback" not in result.stdout
