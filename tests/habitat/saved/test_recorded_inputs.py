"""A large file's fingerprint is of samples, so its date counts too."""

import os

from habitat.saved.recorded_inputs import RecordedInputs
from habitat.storage.fingerprints import fingerprint


def test_an_edit_between_the_samples_of_a_large_file_is_noticed(tmp_path):
    (path := tmp_path.resolve() / "model.nc").write_bytes(bytes(9_000_000))
    os.utime(path, (1e9, 1e9))
    inputs = [{"path": str(path), "fingerprint": fingerprint(path)}]
    record = {"inputs": inputs, "finished": "2002-01-01T00:00:00+00:00"}
    assert not RecordedInputs(record).has_changed(str(path))
    with path.open("r+b") as file:
        file.seek(100_000)
        file.write(b"edited")
    assert fingerprint(path) == inputs[0]["fingerprint"]
    assert RecordedInputs(record).has_changed(str(path))
