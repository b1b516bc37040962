import pytest

from tests.support.tables import opened, read, refusal, rejections

SIGNALS = "Unit,Hours,Wear (mm),temp_C\n1,0,0.1,20\n1,5,0.2,21\n2,0,0.3,22\n"


@pytest.mark.parametrize(
    ("content", "time", "asset", "values"),
    [
        ("time,pump-a,fan\n1,0.5,0.7\n2,0.6,0.9\n", "time", None, ("pump-a", "fan")),
        (",101,102\n2025-01-01,1.5,2.5\n2025-01-02,1.5,2.5\n", "column 1", None, ("101", "102")),
        ("id,cycle,capacity\n1,10,1.9\n2,20,1.8\n", "cycle", None, ("capacity",)),
        ("Zeit,Prüfling,Riss\n1,a,0.5\n1,b,0.6\n2,a,0.7\n2,b,0.8\n", "Zeit", "Prüfling", ("Riss",)),
        ("time,value,unit,status\n1,2,mm,ok\n2,3,mm,ok\n3,4,mm,bad\n", "time", None, ("value",)),
        ("machine,signal,t,value\nm,x,1,2\nm,y,1,3\nm,x,2,4\nm,y,2,5\n", "t", "machine + signal", ("value",)),
        ("time,battery,value\n1,90,2.5\n2,90,2.6\n3,89,2.7\n", "time", None, ("value",)),
        ("date,cycle,Ah\n2025-01-01,1,2\n2025-01-01,2,1.9\n2025-01-02,3,1.8\n", "cycle", None, ("Ah",)),
        ("asset,time,value\na,1,\na,2,\na,3,\n", "time", "asset", ("value",)),
        ("x,y\n0.5,3\n1.5,2\n", "x", None, ("y",)),
        ("cell 1,cell 2\n1.5,1.6\n1.4,1.5\n", None, None, ("cell 1", "cell 2")),
        ("cycle,discharge time\n1,900\n2,890\n", "cycle", None, ("discharge time",)),
        ('"time" "wear"\n"1" 10 0.5\n"2" 20 0.6\n', "time", None, ("wear",)),
    ],
)
def test_columns_are_found(content, time, asset, values):
    layout = opened(content).layout
    assert (layout.time, layout.asset, layout.values) == (time, asset, values)


@pytest.mark.parametrize("wanted", ["Wear (mm)", "WEAR", "wear_mm", "3"])
def test_a_column_goes_by_its_header_or_number(wanted):
    assert read(SIGNALS, values=(wanted,)) == {"1": [(0, 0.1), (5, 0.2)], "2": [(0, 0.3)]}


def test_series_are_named_by_asset_signal_or_file():
    assert list(read(SIGNALS, values=("*",))) == ["1/Wear (mm)", "2/Wear (mm)", "1/temp_C", "2/temp_C"]
    assert list(read("time,wear\n1,2\n", name="pump")) == ["pump"]
    assert list(read("time,B1,B2\n1,2,3\n", name="rig", values=("b2",))) == ["B2"]
    assert list(read("asset,time,value\n'=1+1,1,2\n")) == ["=1+1"]


def test_rows_without_a_time_are_numbered_for_each_asset():
    assert read("asset,value\na,5\nb,6\na,\na,7\n") == {"a": [(1, 5), (3, 7)], "b": [(1, 6)]}


def test_repeated_times_are_passed_on_and_remarked():
    content = "time,value\n2,5\n2,6\n1,7\n"
    assert read(content) == {"value": [(2, 5), (2, 6), (1, 7)]}
    assert "`asset`" in opened(content).layout.notes[-1]


def test_an_asset_that_starts_late_in_a_wide_table_is_kept():
    content = "time,pump 1,pump 2\n" + "".join(f"{row},1.5,\n" for row in range(12_000)) + "12000,,2.5\n"
    assert opened(content).series()["pump 2"].values.tolist() == [2.5]


@pytest.mark.parametrize(
    ("content", "options", "field", "cause"),
    [
        (SIGNALS, {}, "values", '"Wear (mm)", "temp_C"'),
        ("time,vibration,current\n1,2.5,3.5\n", {}, "values", "`value`"),
        (SIGNALS, {"values": ("depth",)}, "values", "none of the columns"),
        (SIGNALS, {"values": ("hours",), "time": "2"}, "values", "twice"),
        ("hours,days,wear\n24,1,0.5\n48,2,0.6\n", {}, "time", "`time`"),
        ("time,value\nmorning,1\nnoon,2\n", {}, "time", "morning"),
        (SIGNALS, {"values": ("wear",), "only": "pump"}, "asset", "several assets"),
        ("time,B1,B2\n1,2,3\n", {"only": "pump"}, "values", "takes one"),
    ],
)
def test_a_real_choice_is_left_to_the_user(content, options, field, cause):
    error = refusal(content, **options)
    assert (error.field, error.extra["headers"]) == (field, content.split("\n")[0].split(","))
    assert cause in str(error)


@pytest.mark.parametrize(
    ("file", "values", "time", "assets", "readings"),
    [
        ("B0006.csv", ("容量",), "循环次数", 1, 168),
        ("mill.csv", ("VB",), "time", 16, 146),
        ("merged_dataset_BearingTest_2.csv", (), "column 1", 4, 3936),
        ("skab_other_9.csv", ("Accelerometer1RMS",), "datetime", 1, 1144),
        ("sample_data_maccor.csv", ("Voltage",), "Test Time (sec)", 1, 15),
    ],
)
def test_real_files_give_every_reading_a_time_of_its_own(datasets, file, values, time, assets, readings):
    table = opened((datasets / "files" / file).read_bytes(), values=values)
    series = table.series()
    assert (table.layout.time, len(series), rejections(table)) == (time, assets, {})
    assert sum(len(set(each.times)) for each in series.values()) == readings
