from pathlib import Path

import pandas as pd

from skbw import io
from skbw.cli import _measure


def test_a_stopped_run_resumes_with_its_options_in_another_order(skbw, recording, monkeypatch):
    for name in "ab":
        io.write(f"{name}.edf", recording)
    save = _measure._save

    def stop_at_the_table(path, *rest):
        if path.name == "m.csv":
            raise KeyboardInterrupt
        save(path, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(_measure, "_save", stop_at_the_table)
        assert skbw("measure a.edf -o m.csv --jobs 1 --fs 250 --leads II").exit_code
    result = skbw("measure a.edf b.edf --skip-existing --leads II --fs 250 --jobs 1 -o m.csv")
    assert "1 skipped" in result.output
    assert pd.read_csv("m.csv")["record"].tolist() == ["a.edf", "b.edf"]
    assert not list(Path().glob(".m.csv*"))
