import datetime as dt

import numpy as np
import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.durations import parse_durations
from netkrig.core.base.parsing.ends import find_end_axes


@pytest.mark.parametrize(
    "header",
    [
        "start_lng,start_lat,end_lng,end_lat",
        "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
        "pick_up_lon,pick_up_lat,drop_off_lon,drop_off_lat",
        "Pickup Centroid Longitude,Pickup Centroid Latitude,Dropoff Centroid Longitude,"
        "Dropoff Centroid Latitude",
        "start station longitude,start station latitude,end station longitude,end station latitude",
        "originLon,originLat,destLon,destLat",
        "PULon,PULat,DOLon,DOLat",
        "FROM_X,FROM_Y,TO_X,TO_Y",
        "startlon,startlat,endlon,endlat",
        "start_lon,start_lat,stop_lon,stop_lat",
        "from_stop_lon,from_stop_lat,to_stop_lon,to_stop_lat",
        "ox,oy,dx,dy",
        "x_o,y_o,x_d,y_d",
        "lon1,lat1,lon2,lat2",
        "x0,y0,x1,y1",
        "lon,lat,dest_lon,dest_lat",
        "出発地経度,出発地緯度,到着地経度,到着地緯度",
        "乗車経度,乗車緯度,降車経度,降車緯度",
        "経度（発）,緯度（発）,経度（着）,緯度（着）",
        "起点X座標,起点Y座標,終点X座標,終点Y座標",
        "出発地_経度,出発地_緯度,目的地_経度,目的地_緯度",
    ],
)
def test_the_two_ends_are_found_in_any_order(header):
    names = header.split(",")
    for seed in range(3):
        shuffled = np.random.default_rng(seed).permutation([*names, "start_time", "id"]).tolist()
        origin, destination = find_end_axes(shuffled)
        assert [*origin[:2], *destination[:2]] == names


@pytest.mark.parametrize(
    "header",
    [
        "lon,lat",
        "start_lon,start_lat,end_lon",
        "start_time_x,start_time_y,end_time_x,end_time_y",
        "home_lon,home_lat,start_lon,start_lat,end_lon,end_lat",
        "shop_lon,shop_lat,school_lon,school_lat",
    ],
)
def test_doubtful_ends_are_not_guessed(header):
    assert find_end_axes(header.split(",")) is None


@pytest.mark.parametrize(
    ("minutes", "written"),
    [
        (12.5, "0:12:30|00:12:30.000|12:30|０：１２：３０|0 days 00:12:30|12:12:30 AM|PT12M30S"),
        (12.5, "P0DT0H12M30S|12m 30s|0h 12min. 30sec.|12分30秒|12'30\"|750 secs|12,5 min"),
        (12.5, "750s (~12.5 minutes)|1899-12-30 00:12:30|12 minutes and 30 seconds"),
        (65, "1:05:00|65:00|1h05|1時間5分|1 hour 5 mins|PT1H5M"),
        (1565, "26:05:00|1 day, 2:05:00|1 day 02:05:00|1.02:05:00|1900-01-01 02:05:00|1d 2h 5m"),
        (-1, "-0:01:00|-1 days +23:59:00|-1 day, 23:59:00"),
    ],
)
def test_durations_become_minutes(minutes, written):
    for text in written.split("|"):
        assert parse_durations([text]).minutes == pytest.approx([minutes]), text


def test_a_column_of_durations():
    values = [dt.time(0, 12, 30), dt.timedelta(seconds=750), None, "NA", "#####", "0", "45:10"]
    expected = [12.5, 12.5, np.nan, np.nan, np.nan, 0, 45 + 1 / 6]
    np.testing.assert_allclose(parse_durations(values).minutes, expected)
    assert parse_durations(values).is_sure
    assert not parse_durations(["1:05", "0:45"]).is_sure
    assert parse_durations([12.5, "1,234.5", "1 234", "2020-04-01 08:00:00"]) is None
    with pytest.raises(NetKrigError, match='"750" is not a duration'):
        parse_durations(["0:12:30", "750"])
