"""Times as people store them, and the edges of windows."""

import time
from datetime import date, datetime, timezone
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest

import wedgespark as ws

# Europe's clocks went forward at 01:00 UTC on 2024-03-31. The second row is exactly on a boundary.
MOMENTS = [datetime(2024, 3, *rest, tzinfo=timezone.utc) for rest in [(30, 23, 59, 59), (31,), (31, 23, 30)]]
SECONDS = [int(moment.timestamp()) for moment in MOMENTS]
BY_DAY = [("2024-03-30T00:00:00+00:00", 1), ("2024-03-31T00:00:00+00:00", 2)]
AS_TEXT = {
    "plain": ["2024-03-30 23:59:59", "2024-03-31 00:00:00", "2024-03-31 23:30:00"],
    "dates": ["2024-03-30", "2024-03-31", "2024-03-31"],
    "zones": ["2024-03-31T00:59:59+01:00", "2024-03-31T01:00:00+01:00", "2024-04-01T01:30:00+02:00"],
    "mixed": ["2024-03-30T23:59:59.999999999Z", "2024-03-31", "2024-03-31T19:30-0400"],
    "seconds": SECONDS,
    "fractions": [f"{SECONDS[0]}.9999", SECONDS[1], f"{SECONDS[2]}.5"],
    "milliseconds": [1000 * SECONDS[0] + 999, 1000 * SECONDS[1], 1000 * SECONDS[2]],
}
TYPED = {
    **{name: pa.array(AS_TEXT[name]) for name in ("zones", "seconds", "milliseconds")},
    "nanoseconds": pa.array(MOMENTS, pa.timestamp("ns")),
    "zoned": pa.array(MOMENTS, pa.timestamp("ms", "Europe/Berlin")),
    "naive": pa.array(MOMENTS, pa.timestamp("us")),
    "date": pa.array([moment.date() for moment in MOMENTS]),
    "float": pa.array([SECONDS[0] + 0.75, *SECONDS[1:]]),
    "decimal": pa.array([Decimal(one) + Decimal("0.5") for one in SECONDS]),
}


def starts(edges, window="1d", **options):
    series = ws.series(
        edges, time="t", window=window, **(options if "spark" in options else {"engine": "numpy", **options})
    )
    return [(one.start, one.summary.graph.rows) for one in series.slices]


def with_times(times):
    return pa.table({"src": range(len(times)), "dst": range(1, len(times) + 1), "t": times})


@pytest.fixture
def csv_of(file):
    return lambda times: file("src,dst,t\n" + "".join(f"{at},{at + 1},{one}\n" for at, one in enumerate(times)))


@pytest.fixture(autouse=True)
def in_another_zone(monkeypatch):
    with monkeypatch.context() as changed:
        changed.setenv("TZ", "Pacific/Auckland")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("name", AS_TEXT)
def test_text(name, csv_of):
    assert starts(csv_of(AS_TEXT[name])) == BY_DAY


@pytest.mark.parametrize("name", TYPED)
def test_tables(name, tmp_path):
    pyarrow.parquet.write_table(with_times(TYPED[name]), tmp_path / "edges.parquet")
    assert starts(with_times(TYPED[name])) == starts(tmp_path / "edges.parquet") == BY_DAY


@pytest.mark.api
@pytest.mark.parametrize(
    "column",
    [
        "timestamp_seconds(s)",
        "timestampadd(second, s - 1711756800, timestamp_ntz '2024-03-30')",
        "date_from_unix_date(int(s / 86400))",
    ],
    ids=["timestamp", "timestamp_ntz", "date"],
)
def test_the_sessions_time_zone_changes_nothing(column, spark):
    before = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", "America/Los_Angeles")
    try:
        frame = spark.createDataFrame([(at, at + 1, one) for at, one in enumerate(SECONDS)], "src int, dst int, s long")
        assert starts(frame.selectExpr("src", "dst", f"{column} as t"), spark=spark) == BY_DAY
    finally:
        spark.conf.set("spark.sql.session.timeZone", before)


@pytest.mark.parametrize("name", ["nanoseconds", "text"])
def test_through_hadoop(name, spark, mounted):
    if name == "text":
        (mounted / "times-text").write_text("src,dst,t\n" + "".join(f"1,2,{one}\n" for one in AS_TEXT["zones"]))
    else:
        pyarrow.parquet.write_table(with_times(TYPED[name]), mounted / f"times-{name}")
    assert starts(f"viewfs://test/data/times-{name}", spark=spark) == BY_DAY


def test_months_have_their_own_lengths():
    days = with_times([date(2024, 1, 31), date(2024, 2, 28), date(2024, 2, 29), date(2024, 3, 1), date(2024, 3, 31)])
    by_month = [("2024-01-01", 1), ("2024-02-01", 2), ("2024-03-01", 2)]
    assert [(start[:10], rows) for start, rows in starts(days, "1mo")] == by_month
    from_the_31st = [("2024-01-31", 2), ("2024-02-29", 2), ("2024-03-31", 1)]
    assert [(start[:10], rows) for start, rows in starts(days, "1mo", start="2024-01-31")] == from_the_31st


@pytest.mark.parametrize(
    ("window", "start"),
    [("90m", "2024-03-30T23:59"), ("12h", "2024-03-30T23:00"), ("2w", "2024-03-25"), ("1y", "2024-01-01")],
)
def test_the_start_is_rounded_down_to_the_windows_unit(window, start):
    assert starts(with_times(SECONDS), window)[0][0].startswith(start)


def test_a_date_that_could_be_read_two_ways_is_asked_about(csv_of):
    path = csv_of(["03/04/2024", "04/04/2024"])
    with pytest.raises(ws.InputError, match=r"day or the month first.*--time-format"):
        starts(path, on_bad_rows="skip")
    assert [len(starts(path, time_format=pattern)) for pattern in ("%d/%m/%Y", "%m/%d/%Y")] == [2, 32]


@pytest.mark.parametrize(("times", "pattern"), [([1999, 2001], "%Y"), ([19990101, 20010101], "%Y%m%d")])
def test_years_and_packed_dates_are_not_taken_for_seconds(times, pattern):
    with pytest.raises(ws.InputError, match=f"--time-format {pattern} or"):
        starts(with_times(times), "1y")
    assert [rows for _, rows in starts(with_times(times), "1y", time_format=pattern)] == [1, 0, 1]


@pytest.mark.parametrize(
    ("bad", "cause"), [("", "missing"), ("soon", "cannot be read"), ("2024-02-30", "cannot be read")]
)
def test_an_unreadable_time_is_a_bad_row(bad, cause, csv_of):
    path = csv_of([*AS_TEXT["dates"], bad])
    with pytest.raises(ws.InputError, match=f"line 5.*{cause}"):
        starts(path)
    series = ws.series(path, time="t", window="1d", on_bad_rows="skip", engine="numpy")
    assert [one.summary.graph.rows for one in series.slices] == [1, 2]
    assert "1 bad row" in series.warnings[0]


def test_a_null_time_is_a_bad_row(engine):
    with pytest.raises(ws.InputError, match="time is missing"):
        starts(with_times([*MOMENTS, None]), **engine)


def test_a_spreadsheets_days_are_not_taken_for_seconds():
    days = with_times([45661.25, 45670.5])
    with pytest.raises(ws.InputError, match="spreadsheet's days"):
        starts(days, "1w")
    assert starts(days, 7) == [(45661, 1), (45668, 1)]


def test_a_time_of_day_in_the_next_column_is_pointed_out(file):
    apart, whole = (file(f"1{gap}2{gap}2024-01-01 10:00{gap}7\n", name) for gap, name in ((" ", "a"), (",", "b")))
    warnings = [ws.series(path, time=2, window="1h", engine="numpy").warnings for path in (apart, whole)]
    assert ("time of day" in warnings[0][0], warnings[1]) == (True, ())
