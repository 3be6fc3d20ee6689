"""What every map has, and that a backdrop lands where the run's own places are."""

import json

import numpy as np
import pytest
import shapely
from matplotlib.offsetbox import AnchoredOffsetbox

import faircoplan
from analysis.plots.maps.places import Places
from faircoplan import plots

# Each layout's vertiports, and the keys that it needs.
LAYOUTS = {
    "degrees": ("lon,lat", [(-0.45, 51.47), (0.05, 51.5), (-0.2, 51.15)], {}),
    "date line": ("lon,lat", [(179.8, -16.8), (-179.8, -16.7), (179.9, -16.5)], {}),
    "metres": ("x,y", [(503e3, 171e3), (541e3, 182e3), (520e3, 150e3)], {"xy_unit": "m"}),
}


def day(folder, layout, **keys):
    header, positions, airspace = LAYOUTS[layout]
    rows = (f"P{n},{x},{y},true" for n, (x, y) in enumerate(positions))
    (folder / "ports.csv").write_text("\n".join([f"name,{header},hub", *rows]))
    airspace = {"vertiports": folder / "ports.csv", **airspace, **keys}
    keys = {"hours": 0.1, "planner.method": "fcfs", "airspace": airspace}
    return faircoplan.simulate(faircoplan.load_scenario(overrides=keys))


def map_file(folder, *geometries):
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in geometries]
    file = folder / "map.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return file


def box(*bounds):
    return json.loads(shapely.to_geojson(shapely.box(*bounds)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_point_at_each_vertiport_is_drawn_in_its_cell(layout, tmp_path):
    run = day(tmp_path, layout, cell_km=2)
    file = map_file(tmp_path, *({"type": "Point", "coordinates": at} for at in LAYOUTS[layout][1]))
    backdrop = faircoplan.read_backdrop(file, run)
    _, points = backdrop.on(Places.of(run.resources))
    cells = run.resources.filter(kind="vertiport")["col", "row"].to_numpy()
    assert abs(np.array(points)[:, 0] - cells).max() <= 0.5 + 1e-6
    assert backdrop.warnings == []


def test_the_area_that_closed_sectors_lies_under_their_hatching_and_the_scale_is_true(tmp_path, ax):
    file = map_file(tmp_path, box(-0.3, 51.3, -0.15, 51.38))
    run = day(tmp_path, "degrees", restrictions=[{"area": file}])
    sky = {"restrictions": run.restrictions, "backdrop": faircoplan.read_backdrop(file, run)}
    plots.conflict_map(run.conflicts, run.resources, ax=ax, **sky)
    area = shapely.Polygon(ax.collections[0].get_paths()[0].vertices)
    hatched = shapely.Polygon(ax.patches[0].get_path().vertices)
    assert hatched.covers(area) and area.buffer(2**0.5).covers(hatched)
    # 0.15° of longitude at 51.34°N by 0.08° of latitude, in cells of 4 km.
    assert area.area == pytest.approx(10.45 * 8.90 / 16, rel=0.01)
    ax.figure.draw_without_rendering()
    assert {"P0", "P1", "P2"} <= {text.get_text() for text in ax.texts if text.get_visible()}
    (bar,) = ax.findobj(AnchoredOffsetbox)
    cell = np.diff(ax.transData.transform([(0, 0), (1, 0)])[:, 0]).item()
    length = bar.size_bar.get_children()[0].get_window_extent().width
    assert bar.txt_label.get_text() == "10 km" and length == pytest.approx(2.5 * cell)


def test_a_whole_globe_is_cut_to_the_corridors_and_its_edge_is_no_coast(corridor_run, tmp_path):
    run = corridor_run
    meridian = {"type": "LineString", "coordinates": [[10.3, -80], [10.3, 80]]}
    backdrop = faircoplan.read_backdrop(map_file(tmp_path, box(-180, -90, 180, 90), meridian), run)
    areas, (line,) = backdrop.on(Places.of(run.resources, run.links))
    assert len(areas) == 1
    assert line[:, 0] == pytest.approx(run.resources.filter(name="East")["x_km"].item(), abs=1e-3)


def test_what_cannot_be_drawn_is_told(corridor_run, busy_run, tmp_path):
    file = map_file(tmp_path, box(0, 10, 0.1, 10.3), None)
    undrawn, elsewhere = faircoplan.read_backdrop(file, corridor_run).warnings
    assert "1 shape not drawn" in undrawn and "none of it lies under" in elsewhere
    with pytest.raises(faircoplan.InputError, match="only rows and columns"):
        faircoplan.read_backdrop(file, busy_run)
    with pytest.raises(faircoplan.InputError, match="may be in degrees"):
        faircoplan.read_backdrop(file, day(tmp_path, "metres"))
    with pytest.raises(faircoplan.InputError, match="has no shapes"):
        faircoplan.read_backdrop(tmp_path / "ports.csv", corridor_run)


@pytest.mark.wide
def test_the_command_and_python_draw_it_under_every_map(corridor_run, tmp_path, cli):
    file = map_file(tmp_path, box(10.1, -1, 10.2, 1))
    folder = faircoplan.save_run(corridor_run, tmp_path / "run")

    def pictures():
        return {each.stem: each.read_bytes() for each in folder.glob("figures/*.png")}

    faircoplan.write_report(folder)
    plain = pictures()
    assert cli("report", folder, "--backdrop", file)[0] == 0
    drawn = pictures()
    maps = {"map", "refusals", "sector-use", "delay-caused", "conflicts"} & set(plain)
    assert {name for name in plain if plain[name] != drawn[name]} == maps >= {"map", "sector-use"}
    faircoplan.write_report(folder, backdrop=file)
    assert pictures() == drawn
    status, _, said = cli("report", folder, "--backdrop", "missing.kml")
    assert status == 2 and "missing.kml: cannot be read" in said and pictures() == drawn
