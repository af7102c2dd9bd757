import io
import tarfile
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from genmodel.service import _limits as limits
from genmodel.service._jobs._uploads import find_table, unpack
from genmodel.service._refusals import Refusal
from tests.service.helpers import zipped

FILES = {"runs.csv": b"file,power\nlogs/a.csv,1\n", "logs/a.csv": b"t,T\n0,20\n" * 20, "logs/печь.csv": b"x"}


def tarred(files, mode="w:gz", **attributes):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            for attribute, value in attributes.items():
                setattr(member, attribute, value)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


PACKINGS = {
    "plain": lambda files: files,
    "zip": lambda files: {"a.ZIP": zipped(files)},
    "tar": lambda files: {"a.tar": tarred(files, "w")},
    "tgz": lambda files: {"a.tar.gz": tarred(files)},
}
each_packing = pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)


def unpacked(files, folder):
    return unpack([(name, io.BytesIO(content)) for name, content in files.items()], folder)


@each_packing
def test_files_arrive_as_they_were_without_the_systems_litter(pack, tmp_path):
    names = unpacked(pack({**FILES, "__MACOSX/._runs.csv": b"x", "~$runs.xlsx": b"x"}), tmp_path)
    assert {name: (tmp_path / name).read_bytes() for name in names} == FILES


@each_packing
@pytest.mark.parametrize(
    "name", ["../out.csv", "a/../../out.csv", "..\\out.csv", "{}/out.csv", "C:\\out.csv"]
)
def test_no_name_leads_out_of_the_upload(pack, name, tmp_path):
    with pytest.raises(Refusal, match="leads out"):
        unpacked(pack({name.format(tmp_path): b"x"}), tmp_path / "upload")
    assert not list(tmp_path.rglob("*.csv"))


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE])
def test_links_are_refused(kind, tmp_path):
    with pytest.raises(Refusal, match="is a link"):
        unpacked({"a.tgz": tarred({"log.csv": b""}, type=kind, linkname="../other.csv")}, tmp_path)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"x" * 300: b""}, "cannot be a file's name"),
        ({"a/" * 20 + "b": b""}, "cannot be a file's name"),
        ({"a\nb": b""}, "cannot be a file's name"),
        ({".": b""}, "cannot be a file's name"),
        ({"a": b"", "./a": b""}, "twice"),
        ({"a": b"", "a/b/c": b""}, "twice"),
        ({"a/b": b"", "a": b""}, "twice"),
        ({"a.zip": zipped({})}, "no files"),
        ({"a.zip": b"not a zip"}, "damaged"),
        ({"a.zip": zipped(FILES, zipfile.ZIP_BZIP2)}, "ordinary zip"),
    ],
)
def test_odd_uploads_are_refused_with_the_cause(files, words, tmp_path):
    with pytest.raises(Refusal, match=words):
        unpacked(files, tmp_path)


@each_packing
def test_size_and_number_are_limited(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(limits, "UPLOAD_FILES", 3)
    with pytest.raises(Refusal, match="unpacks to more"):
        unpacked(pack({"a": bytes(60_000), "b": bytes(60_000)}), tmp_path / "large")
    with pytest.raises(Refusal, match="more than 3 files"):
        unpacked(pack(dict.fromkeys("abcd", b"")), tmp_path / "many")


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(["zip", "tar", "tgz"]), st.randoms(use_true_random=True))
def test_a_damaged_archive_is_never_a_fault(tmp_path_factory, kind, chance):
    ((name, content),) = PACKINGS[kind](FILES).items()
    damaged = bytearray(content[: chance.choice([len(content), chance.randrange(1, len(content))])])
    for _ in range(3):
        damaged[chance.randrange(min(len(damaged), 2000))] = chance.randrange(256)
    try:
        assert unpacked({name: bytes(damaged)}, tmp_path_factory.mktemp("damaged"))
    except Refusal as refusal:
        assert refusal.status_code in (413, 422)


LOGS = {"one.csv": b"t,T\n0,20\n", "two.csv": b"t,T\n0,21\n"}
PLAN = "file,power\nOne.csv,1\ntwo.csv,2\n"


@pytest.mark.parametrize(
    ("files", "wanted", "table"),
    [
        ({**LOGS, "trial/Runs.xlsx": b""}, None, "trial/Runs.xlsx"),
        ({**LOGS, "plan.txt": PLAN.encode(), "notes.md": PLAN.encode()}, None, "plan.txt"),
        ({**LOGS, "plan.txt": PLAN.encode("utf-16")}, None, "plan.txt"),
        ({**LOGS, "plan.xlsx": b""}, None, "plan.xlsx"),
        ({"everything.csv": b""}, None, "everything.csv"),
        ({**LOGS, "runs.csv": b"", "new/plan.csv": b""}, "plan.csv", "new/plan.csv"),
    ],
)
def test_the_run_table_is_found(files, wanted, table, tmp_path):
    assert find_table(tmp_path, unpacked(files, tmp_path), wanted) == table


@pytest.mark.parametrize(
    ("files", "wanted", "words"),
    [
        (LOGS, None, "No file looks like the run table"),
        ({"a/runs.csv": b"", "b/runs.csv": b""}, None, "a/runs.csv, b/runs.csv"),
        (LOGS, "../runs.csv", "names no single file"),
    ],
)
def test_the_run_table_is_never_guessed(files, wanted, words, tmp_path):
    with pytest.raises(Refusal, match=words):
        find_table(tmp_path, unpacked(files, tmp_path), wanted)
