import gzip
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavefill import InputError
from wavefill.live import tail as tail_module
from wavefill.live.tail import Tail


def append(path, text):
    with open(path, "ab") as file:
        file.write(text)


def drain(tail):
    data = b""
    while lines := tail.read().data:
        data += lines
    return data


@pytest.fixture
def feed(tmp_path):
    path = tmp_path / "feed.csv"
    path.write_bytes(b"1\n2\n")
    return path


@pytest.fixture(params=["running", "restarted"])
def later(request, feed):
    """Gives a tail that has read the feed's first lines, and was or was not restarted since."""
    tails = [Tail(feed)]
    assert drain(tails[0]) == b"1\n2\n"

    def tail():
        if request.param == "restarted":
            tails.append(Tail(feed, tails[-1].bookmark))
        return tails[-1]

    yield tail
    for each in tails:
        each.close()


@given(st.lists(st.integers(1, 30), min_size=1, max_size=20))
def test_every_line_comes_once_and_whole_however_it_is_written(tmp_path_factory, sizes):
    path = tmp_path_factory.mktemp("tail") / "feed.csv"
    text, found, tail = b"".join(b"%d,x\r\n" % n for n in range(200)), b"", Tail(path)
    for index, size in enumerate(sizes):
        append(path, text[sum(sizes[:index]) :][:size])
        found += drain(tail)
        tail.close()
        tail = Tail(path, tail.bookmark)
    written = text[: sum(sizes)]
    assert found == written[: written.rfind(b"\n") + 1]


def test_a_renamed_file_is_read_to_its_end_even_if_it_is_written_to_after(feed, later):
    old = feed.rename(feed.with_name("yesterday.log"))
    feed.touch()
    append(old, b"3\n")
    assert drain(later()) == b"3\n"
    append(old, b"4\n5")
    append(feed, b"6\n")
    tail = later()
    assert tail.read().data == b"4\n"
    lines = tail.read()
    assert (lines.data, lines.top, lines.unfinished, lines.vanished) == (b"6\n", True, 1, False)


@pytest.mark.parametrize(("name", "pack"), [("feed.csv.1", bytes), ("feed.1.gz", gzip.compress)])
def test_a_file_that_was_copied_and_truncated_is_finished_from_the_copy(feed, later, name, pack):
    feed.with_name(name).write_bytes(pack(b"1\n2\n3\n"))
    feed.write_bytes(b"4\n5\n6\n7\n")
    assert drain(later()) == b"3\n4\n5\n6\n7\n"


def test_several_rotations_are_read_in_order(feed, later):
    append(feed, b"3\n")
    feed.rename(feed.with_name("feed.csv.2"))
    for name, text in (("feed.csv.3", b"0\n"), ("feed.csv.1", b"4\n"), ("feed-b.csv", b"x\n")):
        feed.with_name(name).write_bytes(text)
    for age in (1, 2, 3):
        os.utime(feed.with_name(f"feed.csv.{age}"), (1e9 - age, 1e9 - age))
    feed.write_bytes(b"5\n")
    assert drain(later()) == b"3\n4\n5\n"


def test_a_file_that_is_replaced_by_a_longer_copy_goes_on_where_it_was(feed, later):
    feed.with_name("new").write_bytes(b"1\n2\n3\n")
    feed.with_name("new").replace(feed)
    assert drain(later()) == b"3\n"


def test_a_file_that_was_overwritten_is_read_from_its_top_and_that_is_said(feed, later):
    feed.write_bytes(b"7\n8\n9\n")
    lines = later().read()
    assert (lines.data, lines.top, lines.vanished) == (b"7\n8\n9\n", True, True)


def test_a_missing_file_is_waited_for(feed, later):
    feed.unlink()
    assert drain(later()) == b""
    feed.write_bytes(b"3\n")
    assert drain(later()) == b"3\n"


def test_utf16_is_cut_at_its_own_line_ends(feed):
    text = "é,1\r\né,2\r\n".encode("utf-16")
    feed.write_bytes(text[:-1])
    tail = Tail(feed)
    assert drain(tail).decode("utf-8-sig") == "é,1\r\n"
    append(feed, text[-1:])
    assert drain(tail).decode() == "é,2\r\n"
    tail.close()


def test_an_endless_line_and_a_folder_are_refused(feed, monkeypatch):
    monkeypatch.setattr(tail_module, "CHUNK", 16)
    append(feed, b"x" * 20)
    tail = Tail(feed)
    with pytest.raises(InputError, match="a record on each line"):
        drain(tail)
    tail.close()
    with pytest.raises(InputError, match="a text file that grows"):
        Tail(feed.parent).read()
