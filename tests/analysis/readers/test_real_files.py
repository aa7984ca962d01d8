"""Files as devices wrote them. Expected values come from the files' own headers and twins."""

import gzip

import numpy as np
import pytest

from nightstand_analysis import read
from nightstand_gateway.errors import NightstandError
from tests.labelled_data import actiware_week, awd_counts

# Format, epoch in seconds and, where the publisher states it, the number of epochs.
FILES = {
    "awd/Actiwatch.AWD": ("awd", 60, 329),
    "actiware-csv/Actiwatch.csv": ("actiware-csv", 15, 860),
    "actiware-csv/test_sample_rpx_eng.csv": ("actiware-csv", 30, None),
    "actiware-csv/test_sample_rpx_fr.csv": ("actiware-csv", 60, None),
    "actiware-csv/test_sample_rpx_ger_no_light.csv": ("actiware-csv", 30, None),
    "mtn/test_sample.mtn": ("motionwatch-mtn", 5, 5978),
    "acttrust/test_sample_atr.txt": ("acttrust", 60, None),
    "actigraph/test_sample.agd": ("actigraph-agd", 10, 5394),
    "actigraph/small.gt3x": ("actigraph-gt3x", 60, None),
    "actigraph/actigraph_no_timestamp.csv": ("actigraph-raw-csv", 60, None),
    "geneactiv/GENEActiv_testfile.bin": ("geneactiv-bin", 60, None),
    "geneactiv/right_wrist.csv": ("geneactiv-csv", 60, None),
    "axivity/ax3_testfile.cwa": ("axivity-cwa", 60, None),
    "axivity/ax6_testfile.cwa": ("axivity-cwa", 60, None),
}


def whole(real_data, name):
    (path,) = real_data.glob(f"formats/{name}*")
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def test_every_recording_is_read(real_data):
    paths = [path for path in real_data.glob("formats/*/*") if path.is_file()]
    assert len(paths) >= 30
    for path in paths:
        assert np.isfinite(read(path).activity).any(), path


@pytest.mark.parametrize("name", FILES)
def test_the_format_is_told_from_the_content_also_when_gzipped(real_data, tmp_path, name):
    (tmp_path / "file.txt").write_bytes(gzip.compress(whole(real_data, name), 1))
    found, (kind, epoch_s, epochs) = read(tmp_path / "file.txt"), FILES[name]
    assert (found.format, found.epoch_s) == (kind, epoch_s)
    assert epochs in (None, len(found.activity))


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_recording_or_a_message(real_data, tmp_path, name):
    content, random = whole(real_data, name)[:300_000], np.random.default_rng(0)
    for at in random.integers(0, len(content), 4) // [1, 1, 30, 300]:
        for spoilt in (content[:at], content[:at] + random.bytes(40) + content[at + 40 :]):
            (tmp_path / "file").write_bytes(spoilt)
            try:
                assert len(read(tmp_path / "file").activity)
            except NightstandError as error:
                assert str(error).startswith(str(tmp_path / "file"))


def test_gt3x_agrees_with_its_csv_export(real_data):
    export, device = map(read, sorted(real_data.glob("formats/actigraph/TAS1H*")))
    assert (device.format, export.format) == ("actigraph-gt3x", "actigraph-raw-csv")
    assert device.to_pandas().index[0].time() == export.to_pandas().index[0].time()
    # The export has three decimals, which moves a few samples across the threshold.
    # Its last minute lacks a second that the device has.
    np.testing.assert_allclose(device.activity[:-1], export.activity[:-1], atol=1)
    assert device.activity.sum() == pytest.approx(export.activity.sum(), rel=0.001)


def test_agd_sums_to_actilifes_minutes(real_data):
    stem = real_data / "actilife-scored/GT3XPlus-RawData-Day01"
    minutes = np.loadtxt(f"{stem}-10sec60sec.csv", delimiter=",", skiprows=1, usecols=1)
    tens = read(f"{stem}.agd").activity
    assert np.array_equal(np.add.reduceat(tens, np.arange(0, len(tens), 6)), minutes)


def test_awd_and_actiware_match_a_plain_reading(real_data):
    path = real_data / "pyactigraphy-examples/example_01.AWD"
    found, (start_s, counts) = read(path), awd_counts(path)
    assert found.start_s == start_s and np.array_equal(found.activity, counts)
    path = min(real_data.glob("insomnia-couples/CLIENT/*"))
    found, week = read(path), actiware_week(path)
    assert np.array_equal(found.activity, week.counts, equal_nan=True)
    assert np.array_equal(found.off_wrist, week.off_wrist)


@pytest.mark.parametrize("name", ["psykose/patient/patient_11", "depresjon/control/control_1"])
def test_a_change_of_the_clocks_loses_and_invents_no_minute(real_data, name):
    path = real_data / f"{name}.csv.gz"
    counts = np.loadtxt(path, delimiter=",", skiprows=1, usecols=2)
    assert np.array_equal(read(path, tz="Europe/Oslo").activity, counts)
    plain = read(path).activity
    assert np.array_equal(plain[~np.isnan(plain)], counts)
