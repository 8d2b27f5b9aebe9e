import json
import os

from mixphone.workflow import integrity


def test_a_job_that_runs_again_in_the_same_time_has_its_new_output_kept(tmp_path):
    log, output = tmp_path / "logs/data_test.json", tmp_path / "test.json"
    record = {"system": "", "stage": "data_test", "seconds": 0.04, "peak_mb": 1, "problems": []}
    log.parent.mkdir()
    for date, text in enumerate(["su", "mi"], start=1_700_000_000):
        output.write_text(text)
        log.write_text(json.dumps(record | {"sizes": {"test.json": 2}, "ended": date}))
        for path in (output, log):
            os.utime(path, (date, date))
        integrity.note_outputs(tmp_path)
    integrity.mend(tmp_path)
    assert output.read_text() == "mi"
