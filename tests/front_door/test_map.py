"""Coordinates from a table or from records, the map, and GeoJSON."""

import csv
import json
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline

import infra_mdp as im
from infra_mdp.reading.asset_tables import read_listing

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")

ASSETS = {"asset": ["A", "B", "C"], "size": [600, 300, 100], "grade": [1, 2, 3]}
PLACES = {"latitude": [39.1, 39.3, 38.7], "longitude": [-75.5, -75.6, -75.4]}
# A loose outline, a few kilometres outside the border, as bridges span the rivers along it.
DELAWARE = Outline(
    [(-75.72, 38.43), (-75.02, 38.43), (-75.05, 38.82), (-75.36, 39.1), (-75.38, 39.85),
     (-75.7, 39.87), (-75.82, 39.73)]
)  # fmt: skip


def network(labels=("1", "2", "3")):
    law = im.MarkovDeterioration.from_hazards([0.1] * (len(labels) - 1), labels=labels)
    costs = [0] + [10] * (len(labels) - 1)
    decks = im.AssetClass(
        name="Decks", deterioration=law, repair_costs=costs, must_treat=[labels[-1]]
    )
    return im.PortfolioModel(classes=[decks], years=3, discount_rate=0.04)


def points_of(work, folder):
    im.write_geojson(work, folder / "work.geojson")
    collection = json.loads((folder / "work.geojson").read_text("utf-8"))
    assert collection["type"] == "FeatureCollection"
    return {
        each["properties"]["asset"]: each["geometry"] and each["geometry"]["coordinates"]
        for each in collection["features"]
    }


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Lat,Lon", ("39.25", "-75.5"), (39.25, -75.5)),
        ("latitude,longitude", ("35,681", "139,767"), (35.681, 139.767)),
        ("latitude,longitude", ("39°15′36″N", "75°30' W"), (39.26, -75.5)),
        ("latitude,longitude", ("S 33.5", "-0 30 0"), (-33.5, -0.5)),
        ("緯度,経度", ("北緯３５度１５分３６秒", "139度30分"), (35.26, 139.5)),
        ("起点側緯度,起点側経度", ("35-15-36", "139゜30′"), (35.26, 139.5)),
        ("緯度経度(緯度),緯度経度(経度)", ("35.26", "139.5"), (35.26, 139.5)),
        ("GPS Latitude,LONGDD", ("35°15'34\".2", "−75º30'0''"), (35.2595, -75.5)),
        ("LAT_016,LONG_017", ("39153600", "075300000"), (39.26, -75.5)),
        ("LAT_016,LONG_017", ("13300000", "144450000"), (13.5, 144.75)),
        ("LAT_016,LONG_017", ("39756000", "0"), (math.inf, math.nan)),
        ("16 - Latitude (decimal),17 - Longitude (decimal)", ("39.2", "-75.5"), (39.2, -75.5)),
        ("latitude,longitude", ("75.5 W", "near the mill"), (math.inf, math.inf)),
    ],
)
def test_each_form_of_coordinates(headings, cells, expected, tmp_path):
    with (tmp_path / "assets.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [["asset", "size", "grade", *headings.split(",")], ["A", 10, 1, *cells]]
        csv.writer(file).writerows(rows)
    listing = read_listing(tmp_path / "assets.csv")
    np.testing.assert_allclose(listing.coordinates, [expected])
    assert f"latitude = {headings.split(',')[0]}" in listing.understood[0]


def test_a_heading_like_both_coordinates_is_neither():
    columns = {"緯度経度の取得方法": ["GPS"], "起点側緯度": [35.26], "起点側経度": [139.5]}
    listing = read_listing({"asset": ["A"], "size": [10], "grade": [1], **columns})
    np.testing.assert_allclose(listing.coordinates, [(35.26, 139.5)])
    assert not listing.cautions


def test_a_choice_among_headings_like_a_coordinate_is_told():
    columns = {"Latitude error": [1.5], "GPS Latitude": [39.2], "GPS Longitude": [-75.5]}
    listing = read_listing({"asset": ["A"], "size": [10], "grade": [1], **columns})
    (caution,) = listing.cautions
    assert "Latitude error is taken as the latitude, though GPS Latitude" in caution


def test_named_columns_and_records_give_the_same_points(tmp_path):
    table = ASSETS | {"Y": PLACES["latitude"], "X": PLACES["longitude"]}
    named = {"latitude": "Y", "longitude": "X"}
    rows = pd.DataFrame(table).assign(year=2020)
    records = im.read_records(rows, grades=3, keep={"size": "size", **named})
    expected = {"A": [-75.5, 39.1], "B": [-75.6, 39.3], "C": [-75.4, 38.7]}
    assert points_of(im.work_list(network(), table, columns=named, runs=0), tmp_path) == expected
    assert points_of(im.work_list(network(), records, runs=0), tmp_path) == expected


def test_doubtful_coordinates_are_named_and_not_drawn(tmp_path):
    good = [(f"G{k}", 39 + k / 100, -75.5) for k in range(20)]
    bad = [("blank", None, -75), ("zeros", 39, 0), ("swapped", -75, 39), ("unsigned", 39, 75.5)]
    table = pd.DataFrame(good + bad, columns=["asset", "lat", "lon"]).assign(size=1, grade=1)
    work = im.work_list(network(), table, runs=0)
    missing, impossible, far = work.cautions
    assert all(words in missing for words in ("no coordinates", "blank", "zeros"))
    assert "impossible coordinates, and are not on the map: swapped." in impossible
    assert "GeoJSON has them: unsigned." in far
    assert work.gists[far].startswith("4 assets are not on the map")
    assert sum(len(group.x) for group in work.charts["map"].series) == len(good)
    points = points_of(work, tmp_path)
    assert [points[name] for name, *_ in bad] == [None, None, None, [75.5, 39]]


def test_unclear_columns_are_refused_if_named_and_otherwise_only_doubted(tmp_path):
    half = ASSETS | {"latitude": PLACES["latitude"]}
    work = im.work_list(network(), half, keep=["latitude"], runs=0)
    assert "there is no map" in work.cautions[0]
    with pytest.raises(im.ModelError, match="no asset has usable coordinates"):
        im.write_geojson(work, tmp_path / "work.geojson")
    with pytest.raises(im.ModelError, match="longitude"):
        im.work_list(network(), half, columns={"latitude": "latitude"})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("longitudes", [[10.0, 10.4, 10.2], [179.8, -179.8, 180.0]])
def test_a_kilometre_is_as_long_east_as_north(longitudes):
    places = {"latitude": [59.9, 60.1, 60.0], "longitude": longitudes}
    work = im.work_list(network(), ASSETS | places, runs=0)
    ax = work.plot(Figure().add_subplot(), chart="map")
    ax.figure.draw_without_rendering()
    # At 60° north, a degree of longitude is half as long as one of latitude.
    east, north = np.ptp(ax.transData.transform([(0, 0), (2, 1)]), axis=0)
    assert east == pytest.approx(north, rel=0.01)
    assert np.ptp(ax.get_xlim()) < 1
    assert ax.get_legend().get_texts()[0].get_text() == "Work in the first year (1)"


def test_the_command_writes_geojson_and_the_report_draws_the_map(command, tmp_path):
    pd.DataFrame(ASSETS | PLACES).to_csv("assets.csv", index=False)
    (tmp_path / "case.toml").write_text(
        'version = 1\n[model]\nkind = "portfolio"\nyears = 3\ndiscount_rate = 0.04\n'
        'assets = "assets.csv"\n[[model.classes]]\nname = "a"\nrepair_costs = [0, 9, 10]\n'
        "must_treat = [3]\ndeterioration = { hazards = [0.1, 0.1] }\n[work_list]\nruns = 0\n"
    )
    assert command("worklist", "case.toml", "-o", "work.geojson").code == 0
    features = json.loads((tmp_path / "work.geojson").read_text("utf-8"))["features"]
    (treated,) = (x for x in features if x["properties"]["decision"] == "repair")
    assert treated["geometry"] == {"type": "Point", "coordinates": [-75.4, 38.7]}
    assert treated["properties"]["cost of that work"] == 1000
    assert repr(treated["properties"]["named for"]) == "1"
    assert not any("" in each["properties"].values() for each in features)
    assert command("report", "case.toml", "--brief").code == 0
    assert 'alt="Where the work is"' in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("source", ["table", "records"])
def test_delawares_bridges_fall_inside_delaware(source, public_data, tmp_path):
    file = public_data / "nbi_delaware_2022.txt"
    model = network(("9", "8", "7", "6", "5", "4+3+2+1+0"))
    if source == "table":
        columns = {"asset": "STRUCTURE_NUMBER_008", "grade": "LOWEST_RATING", "size": "DECK_AREA"}
        work = im.work_list(model, file, columns=columns, runs=0)
    else:
        records = im.read_records(
            file, nbi="deck", grade="LOWEST_RATING", keep={"size": "DECK_AREA"}
        )
        work = im.work_list(model, records, runs=0)
    points = points_of(work, tmp_path)
    assert len(points) == 872
    # One latitude has slipped a place in the file, and so has 94 minutes.
    (slipped,) = (name for name, point in points.items() if point is None)
    assert any("impossible coordinates" in x and slipped in x for x in work.cautions)
    assert DELAWARE.contains_points([point for point in points.values() if point]).all()


@pytest.mark.parametrize("seed", range(3))
def test_an_assets_latest_coordinates_count_whichever_row_has_them(seed, tmp_path):
    rows = [
        ("A", 2010, 38.5, -75.1), ("A", 2015, 39.1, -75.5), ("A", 2020, None, None),
        ("B", 2010, 38.5, -75.1), ("B", 2020, 39.3, -75.6), ("C", 2020, None, None),
    ]  # fmt: skip
    table = pd.DataFrame(rows, columns=["asset", "year", "lat", "lon"]).assign(grade=1)
    records = im.read_records(table.sample(frac=1, random_state=seed), grades=3)
    points = points_of(im.work_list(network(), records, runs=0), tmp_path)
    assert points == {"A": [-75.5, 39.1], "B": [-75.6, 39.3], "C": None}


def test_whole_degrees_are_no_map():
    table = ASSETS | {"緯度": [35] * 3, "分": [41, 42, 43], "経度": [139] * 3}
    work = im.work_list(network(), table, runs=0)
    assert "map" not in work.charts
    assert "only whole degrees" in work.cautions[0]


def test_lost_signs_show_whether_few_or_all():
    table = pd.DataFrame({"asset": range(40), "size": 1, "grade": 1, "lat": 39.1, "lon": 75.5})
    assert "around 39.1° N, 75.5° E." in im.work_list(network(), table, runs=0).summary
    table.loc[6:, "lon"] = -75.5
    work = im.work_list(network(), table, runs=0)
    assert sum(len(group.x) for group in work.charts["map"].series) == 34


def test_records_may_name_just_one_coordinate(tmp_path):
    rows = pd.DataFrame(ASSETS | PLACES).rename(columns={"latitude": "Y"}).assign(year=2020)
    records = im.read_records(rows, grades=3, keep={"latitude": "Y"})
    assert points_of(im.work_list(network(), records, runs=0), tmp_path)["A"] == [-75.5, 39.1]


def test_a_command_that_cannot_write_geojson_writes_nothing(command, tmp_path):
    done = command("worklist", "network", "-o", "work.csv", "-o", "work.geojson")
    assert "no asset has usable coordinates" in done.err
    assert not list(tmp_path.iterdir())
