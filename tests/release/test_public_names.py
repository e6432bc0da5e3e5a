from tests.release.public_names import LISTED, public_names


def test_no_public_name_has_gone_and_every_new_one_is_listed(tmp_path):
    listed, found = set(LISTED.read_text(encoding="utf-8").splitlines()), public_names(tmp_path)
    assert not listed - found, "programs written against a release rely on these"
    assert not found - listed, "if these are to be public: python -m tests.release.public_names"
