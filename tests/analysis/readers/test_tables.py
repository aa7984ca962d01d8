"""Tables as people save them read like the clean one."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nightstand_analysis import Recording, read, read_diary
from nightstand_gateway.errors import NightstandError
from tests.watches import START, write_raw_csv

FIRST = datetime(2024, 3, 13, 22)
TIMES = [FIRST + timedelta(minutes=n) for n in range(300)]
COUNTS = [n * 7 % 50 + 0.5 for n in range(300)]


def text(heading="time,activity", form="{:%Y-%m-%d %H:%M:%S},{}", times=TIMES):
    return "\n".join([heading, *map(form.format, times, COUNTS)]) + "\n"


LINES = text().splitlines(keepends=True)
SAVED = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text().replace(",", "\t").encode("utf-16"),
    "code page": text("Heure,Activité").encode("cp1252"),
    "gzip": gzip.compress(text().encode()),
    "German": text("Datum;Uhrzeit;Aktivität", "{0:%d.%m.%Y};{0:%H:%M};{1}").replace(".5\n", ",5\n"),
    "American": text("Date,Time,ACTIVITY", "{0:%-m/%-d/%y},{0:%-I:%M %p},{1}"),
    "title and blanks": "Ward 3\n\n" + text().replace("\n", "\r\n,\r\n"),
    "quoted": text('"time","activity"', '"{:%Y-%m-%dT%H:%M}", "{}"'),
    "backwards": "".join([LINES[0], *LINES[:0:-1]]),
    "joined twice": text() + text(),
}


@pytest.fixture
def reading(tmp_path):
    def of(content, reader=read, **options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(tmp_path / "file", **options)

    return of


def assert_clean(found):
    assert (found.start_s, found.epoch_s) == (FIRST.replace(tzinfo=UTC).timestamp(), 60)
    assert found.activity.tolist() == COUNTS


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_table_reads_like_the_clean_one(reading, way):
    assert_clean(reading(SAVED[way]))


def test_a_workbook_with_typed_cells_and_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [("Time", "Activity"), *zip(TIMES, COUNTS, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert_clean(read(tmp_path / "book.xlsx"))


def test_columns_can_be_named(reading):
    assert_clean(reading(text("when,moves"), time_column="When", activity_column="moves"))


def test_unknown_and_absent_rows_are_no_data_and_not_zero(reading):
    lines = [*LINES[:3], LINES[3].rpartition(",")[0] + ",NaN\n", *LINES[6:]]
    assert np.flatnonzero(np.isnan(reading("".join(lines)).activity)).tolist() == [2, 3, 4]


def test_a_file_cut_short_gives_what_is_whole_with_a_warning(reading):
    found = reading(gzip.compress(text().encode())[:-200])
    assert found.activity.tolist() == COUNTS[: len(found.activity)] and len(found.activity) > 100
    assert any("cut short" in note for note in found.notes)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text(form="03/04/2024 {:%H:%M},{}", times=TIMES[:100]), "--day-first"),
        (text().replace("2024-03-13 22:05", "2204-03-13 22:05"), "line 7.*mistyped year"),
        (text() + "2024-03-13 22:00:00,99\n", "one row for each time"),
        (text().replace(",7.5\n", ",seven\n", 1), "line 3.*seven"),
        (text("when,moves"), "--time-column"),
        ("time,activity\n", "no data"),
        ("time,activity\n" + "x" * 3_000_000, "line"),
        (b"", "empty"),
    ],
    ids=["ambiguous", "year", "clash", "word", "headings", "no rows", "long line", "empty"],
)
def test_what_cannot_be_settled_is_named(reading, content, words):
    with pytest.raises(NightstandError, match=words):
        reading(content)


@pytest.mark.parametrize("day", [(3, 31), (10, 27)])
def test_local_times_across_a_clock_change(reading, day):
    start = datetime(2024, *day, tzinfo=UTC) - timedelta(hours=1)
    local = [(start + timedelta(minutes=n)).astimezone(ZoneInfo("Europe/Oslo")) for n in range(300)]
    found = reading(text(times=local), tz="europe/oslo")
    assert found.start_s == start.timestamp() and found.activity.tolist() == COUNTS


@given(
    st.integers(0, len(text())),
    st.binary(max_size=12) | st.text(',;\n"0-:.', max_size=12).map(str.encode),
)
def test_any_insertion_gives_a_bounded_recording_or_a_message(tmp_path_factory, at, inserted):
    path, clean = tmp_path_factory.getbasetemp() / "spoilt", text().encode()
    path.write_bytes(clean[:at] + inserted + clean[at:])
    try:
        assert len(read(path).activity) < 8 * 1440
    except NightstandError as error:
        assert str(path) in str(error)


def test_an_awd_file_with_markers(reading):
    found = reading("name\r\n13-Mar-2024\r\n22:00\r\n 2 \r\n00\r\nV1\r\nX\r\n5\r\n120 M\r\n0\r\n")
    assert (found.format, found.epoch_s, found.activity.tolist()) == ("awd", 30, [5, 120, 0])
    assert found.marks_s == (found.start_s + 30,)


def test_a_raw_table_a_hubs_folder_its_file_and_its_export_agree(tmp_path, reading, nightstand):
    raw = write_raw_csv(tmp_path / "raw.csv", START + 43_200 + np.arange(0, 900, 0.05))
    nightstand("gateway", "replay", raw, "--data", tmp_path / "hub")
    exported = reading(nightstand("gateway", "export", "--data", tmp_path / "hub").stdout)
    assert exported.activity.sum() > 0
    for path in (raw, tmp_path / "hub", *tmp_path.glob("hub/sessions/*.sqlite")):
        found = read(path)
        assert (found.unit, found.start_s) == ("tat", exported.start_s)
        assert found.activity.tolist() == exported.activity.tolist()


def test_a_diary_of_bedtimes_runs_over_midnight(reading):
    diary = "Date;Bedtime;Get up\n13.03.2024;11:15 PM;7:00 AM\n14.03.2024;12:30 AM;8:00 AM\n"
    entries = reading(diary, read_diary)
    hours = [
        (at - FIRST.replace(tzinfo=UTC).timestamp()) / 3600
        for e in entries
        for at in (e.start_s, e.end_s)
    ]
    assert hours == [1.25, 9, 26.5, 34]


@pytest.mark.parametrize("tz", [None, "Europe/Oslo"])
def test_a_recording_goes_to_pandas_and_back(reading, tz):
    before = reading(text(), tz=tz, family="actigraph")
    frame = before.to_pandas()
    assert frame.index[0].tz_localize(None) == FIRST
    after = Recording.from_pandas(frame.drop(frame.index[5]))
    assert (after.start_s, after.zone, after.family) == (before.start_s, before.zone, "actigraph")
    assert np.isnan(after.activity[5]) and after.activity[6:].tolist() == COUNTS[6:]
    with pytest.raises(NightstandError, match="repeated"):
        Recording.from_pandas(frame.activity.iloc[[0, 0, 1]])
