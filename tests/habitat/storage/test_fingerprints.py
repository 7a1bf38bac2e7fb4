import hashlib

from habitat.storage.fingerprints import fingerprint, has_fingerprint


def test_a_store_is_known_by_its_content_and_not_by_what_viewers_leave_in_it(tmp_path):
    (tmp_path / "0").write_bytes(b"ab")
    known = fingerprint(tmp_path)
    for name in (".DS_Store", "._0", "pam.aux.xml"):
        (tmp_path / name).write_text("left")
    assert has_fingerprint(tmp_path, known)
    (tmp_path / "0").write_bytes(b"ba")
    assert not has_fingerprint(tmp_path, known)


def test_the_first_releases_fingerprint_of_a_store_is_still_recognised(tmp_path):
    (tmp_path / "0").write_bytes(b"ab")
    known = "listing-sha256:" + hashlib.sha256(b"0 2\n").hexdigest()
    assert has_fingerprint(tmp_path, known)
    (tmp_path / "1").write_bytes(b"")
    assert not has_fingerprint(tmp_path, known)
