"""One drive as many tools save it: from (1, 2) at 0.6 m/s east and 0.8 m/s north."""

import math
import re

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import INPUTS, command
from manual import TEXT
from scipy.spatial.transform import Rotation

from dgt_swarm import InputError, load_run, load_scenario
from dgt_swarm.files.paths import formats
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.files.times import seconds_of
from dgt_swarm.scenario.recordings import recorded_path
from dgt_swarm.views.replay import Replay
from dgt_swarm.world.motion import build_motion

HEADING = math.atan2(0.8, 0.6)
MUNICH, SANTIAGO = [48.1, 11.5], [-33.4, -70.6]
EXPORTS = {file.name.partition("_")[0]: file.read_text() for file in INPUTS.glob("exports/*")}
MOTIVE = EXPORTS["motive"].partition("0,0.00,")[0].strip()
VICON = "Objects\n100\n,,cart,,,,,,crane,,,,,\nFrame,Sub Frame" + ",RX,RY,RZ,TX,TY,TZ" * 2


def drive(header, row, count=5):
    """`row` is a template, filled in once a second."""
    lines = [header] if header else []
    for t in range(count):
        x, y = 1 + 0.6 * t, 2 + 0.8 * t
        lat, lon = 48.1 + y / 111_192.3, 11.5 + x / 74_481.3
        values = {"t": t, "x": round(x, 9), "y": round(y, 9), "h": HEADING, "lat": lat, "lon": lon}
        values |= {"s": math.sin(HEADING / 2), "c": math.cos(HEADING / 2), "frame": 100 * t}
        values |= {"X": round(1000 * x), "Y": round(1000 * y), "compass": 36.8699}
        values |= {"north": 4800 + 60 * (lat - 48), "east": 1100 + 60 * (lon - 11)}
        values |= {"LAT": round(lat * 1e7), "LON": round(lon * 1e7), "ms": 1000 * t}
        values |= {"clock": f"{(t + 58) // 60:04}{(t + 58) % 60:02}", "day": t / 86400}
        lines.append(row.format(**values))
    return "\n".join(lines) + "\n"


def scenario_for(folder, text, **motion):
    (folder / "ada.csv").write_text(text)
    motion = {"kind": "recorded", "paths": folder / "{robot}.csv", "origin": MUNICH} | motion
    return load_scenario({"robots": ["ada"], "motion": motion})


def read(folder, text, **motion):
    remarks = Remarks()
    path = recorded_path(scenario_for(folder, text, **motion), "ada", remarks)
    return path - [path[0, 0], 0, 0, 0], remarks


def is_the_drive(path):
    expected = np.column_stack([1 + 0.6 * path[:, 0], 2 + 0.8 * path[:, 0]])
    return path[-1, 0] > 1.9 and np.allclose(path[:, 1:3], expected, rtol=0, atol=0.01)


def complaint(folder, text, **motion):
    """The one warning, or the refusal."""
    try:
        [warning] = read(folder, text, **motion)[1].warnings
    except InputError as error:
        return str(error)
    return warning


@pytest.mark.parametrize(
    ("name", "said", "heading"),
    [
        ("quatxy", "a plain table", HEADING),
        ("quattwice", "a plain table", HEADING),
        ("pj", "PlotJuggler", HEADING),
        ("rotvec", "Vicon", HEADING),
        ("px4", "PX4's local position", HEADING),
        ("px4gps", "PX4's GPS fix", HEADING),
        ("motive", "with z up", HEADING),
        ("kitti", "KITTI's poses: 10 rows a second (motion.path_rate", HEADING),
        ("hemisphere", "a plain table", math.nan),
        ("nofix", "a plain table", math.nan),
        ("serialgps", "in days", math.nan),
        ("monthname", "a plain table", math.nan),
    ],
)
def test_each_export_puts_the_robot_in_its_place(tmp_path, name, said, heading):
    origin = SANTIAGO if name == "hemisphere" else MUNICH
    motion = build_motion(scenario_for(tmp_path, EXPORTS[name], origin=origin))
    np.testing.assert_allclose(motion.positions(2.0), [[2.2, 3.6]], atol=0.01)
    np.testing.assert_allclose(motion.headings(2.0), [heading], atol=1e-3)
    remarks = read(tmp_path, EXPORTS[name], origin=origin)[1]
    assert said in remarks.notes[0]
    assert not remarks.warnings


FORMS = {
    "Motive with Y up": (MOTIVE, "{frame},{t},0,{s},0,{c},{x},0.15,-{y}"),
    "Vicon with a second table": (
        "Devices\n1000\n,,plate\nFrame,Sub Frame,Fx\n,,N\n1,0,9\n\nSegments\n100\n,,cart,,,,,\n"
        "Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm",
        "{frame},0,0,0,{h},{X},{Y},150",
    ),
    "PX4's odometry": (
        "timestamp,position[0],position[1],position[2],q[0],q[1],q[2],q[3]",
        "8{t}000000,{y},{x},-1,0.948683,0,0,0.316228",
    ),
    "PX4's newer fix": (
        "timestamp,latitude_deg,longitude_deg,time_utc_usec,heading,cog_rad,fix_type",
        "8{t}000000,{lat},{lon},0,nan,0.6435,3",
    ),
    "PX4's global position": (
        "timestamp,lat,lon,yaw,lat_lon_reset_counter",
        "8{t}000000,{lat},{lon},0.6435,2",
    ),
    "PX4 in PlotJuggler": (
        "__time,vehicle_local_position/heading,vehicle_local_position/x,vehicle_local_position/y",
        "{t},0.6435,{y},{x}",
    ),
    "PX4 with its names as words": (
        "Timestamp,X,Y,Heading,Xy Valid",
        "8{t}000000,{y},{x},0.6435,1",
    ),
    "PlotJuggler in Unix milliseconds": ("__time,/p/x,/p/y,/yaw", "170963280{t}000,{x},{y},{h}"),
    "Motive below a note": (
        "Operator,Ada\nSite,hall\n" + MOTIVE.replace("Meters", "Millimeters"),
        "{frame},{t},0,0,{s},{c},{X},{Y},150",
    ),
    "a rule above the units": ("t,x,y,yaw\n-,-,-,-\ns,mm,mm,rad", "{t},{X},{Y},{h}"),
    "a Columbus logger": (
        "INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W,HEADING",
        "1,T,240305,{clock},{lat}N,0{lon}E,{compass}",
    ),
    "a clock with no colons": ("utc,lat,lon,heading", "{clock},{lat},{lon},{compass}"),
    "a flattened bag": (
        "stamp,secs,nsecs,position,x,y,z,orientation,x,y,z,w,linear,x,y,z",
        ",{t},500,,{x},{y},0,,0,0,{s},{c},,1,0,0",
    ),
    "a position and then a quaternion": ("t,x,y,z,x,y,z,w", "{t},{x},{y},0,0,0,{s},{c}"),
    "a turn rate called w": ("t,x,y,z,w,yaw", "{t},{x},{y},0,0,{h}"),
    "a wheel's position beside a fix": ("t,lat,lon,wheel_pos_x,yaw", "{t},{lat},{lon},7,{h}"),
    "a quaternion that was never set": ("t,px,py,x,y,z,w,yaw", "{t},{x},{y},0,0,0,0,{h}"),
    "x and y in two styles": ("t,x,north,yaw", "{t},{x},{y},{h}"),
    "a unit for each axis": ("t,x [mm],y [m],imu_yaw", "{t},{X},{y},{h}"),
    "KITTI with z up": ("", "0.6 -0.8 0 {x} 0.8 0.6 0 {y} 0 0 1 0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_drive_and_its_heading(tmp_path, form):
    path, remarks = read(tmp_path, drive(*FORMS[form]), path_rate=1 if "KITTI" in form else None)
    assert is_the_drive(path)
    np.testing.assert_allclose(path[:, 3], HEADING, atol=1e-3)
    assert not remarks.warnings


def test_the_docs_name_every_format():
    page = TEXT["files.md"]
    makers = {re.search(r"[A-Z]\w+|rostopic|$", form.name)[0] for form in formats.FORMATS}
    assert not [maker for maker in makers if maker not in page]


DOUBTS = {
    "two positions": ("t,a.pos.x,a.pos.y,b.pos.x,b.pos.y", "{t},9,9,{x},{y}", "could both be x"),
    "a rival to x and y": ("t,x,y,pos_x,pos_y", "{t},9,9,{x},{y}", "could each start"),
    "metres and degrees": ("t,x,y,lat,lon", "{t},0.1,0,{lat},{lon}", "could each start"),
    "two fixes": ("t,home_lat,home_lon,gps_lat,gps_lon", "{t},48.1,11.5,{lat},{lon}", "could each"),
    "two times": ("cycle_time,sim_time,x,y", "0.{t},{t},{x},{y}", "could each be the time"),
    "no usual name": ("t,vel_x,vel_y,odom_x,odom_y", "{t},1,1,{x},{y}", "no column 'x'"),
    "two bodies": (VICON, "{frame},0,0,0,0,9,9,9,0,0,{h},{x},{y},0", r"6 \(cart\) and 12 \(crane"),
    "z up, with no turn": (MOTIVE, "{frame},{t},0,0,0,1,{x},{y},0.15", "which axis is up"),
    "y up": ("t,x,y,z", "{t},{x},0.2,-{y}", "as if y were"),
    "a camera": ("", "{t} {x} 0 {y} 0 0.316228 0 0.948683", "as if y were"),
    "milliseconds": ("t,x,y", "{ms},{x},{y}", "line 3: rows are 1000 apart"),
    "microseconds": ("t,x,y", "8{t}000000,{x},{y}", "line 3.*no clear unit"),
    "parts of a day": ("t,x,y", "{day:.12f},{x},{y}", r"line 2.*line 6.*lasts only 4\.6e-05 s"),
    "millimetres": ("t,x,y", "{t},{X},{Y}", "line 3.*1,000 m/s"),
    "degrees as x and y": ("t,x,y", "{t},{lat},{lon}", "hardly moves"),
    "1e-7 degrees": ("t,lat,lon", "{t},{LAT},{LON}", "line 2: is not a latitude"),
    "degrees and minutes": ("t,lat,lon", "{t},{north},{east}", "line 2: is not a latitude"),
    "swapped degrees": ("t,lat,lon", "{t},{lon},{lat}", "line 2.*km from the origin.*swapped"),
    "a heading in degrees": ("t,x,y,yaw", "{t},{x},{y},53.13", "line 2: the heading 53.13"),
}


def hints_in(message):
    """Each setting that a message suggests, as the user would paste it."""
    found = re.findall(r"motion\.(\w+: (?:\{.*?\}|\[.*?\]|[-\w.]+))", message)
    return [yaml.safe_load(hint) for hint in found]


@pytest.mark.parametrize("doubt", DOUBTS)
def test_every_hint_can_be_pasted_back_and_one_gives_the_drive(tmp_path, doubt):
    *form, expected = DOUBTS[doubt]
    text = drive(*form)
    message = complaint(tmp_path, text)
    assert re.search(f"ada.csv.*{expected}", message)
    right = []
    for hint in hints_in(message):
        path, remarks = read(tmp_path, text, **hint)
        assert message not in remarks.warnings
        right.append(is_the_drive(path) and not remarks.warnings)
    assert any(right)


@pytest.mark.parametrize(
    ("text", "motion", "expected"),
    [
        (drive("x,y", "{x},{y}"), {}, "no column 'time'"),
        (drive("t,lat,lon", "{t},{lat},{lon}"), {"origin": None}, "needs the place"),
        (drive("t,lat,lon", "{t},{lat},{lon}"), {"origin": SANTIAGO}, "origin seems"),
        (drive("t,lat,lon", "{t},{lat},{lon}"), {"origin": [-48.1, 11.5]}, "10,709 km.*a sign"),
        (drive("t,lat,lon", "{t},{lat},{lon}"), {"origin": [-48.1, -168.5]}, "20,0.. km"),
        (drive("t,x,y", "{t},69100{x},533400{y}"), {}, "line 2: is 5,379 km.*UTM"),
        (drive("t,x,y", "{t},0.00{t}5,0", 2) + "200,0.7,0\n", {"path_units": {}}, "only 0.003 m/s"),
        (drive("n,x,y", "{ms},{X},{Y}"), {"path_columns": {"time": "n"}}, "1000 apart"),
    ],
)
def test_the_last_hint_settles_the_doubt(tmp_path, text, motion, expected):
    message = complaint(tmp_path, text, **motion)
    assert re.search(expected, message)
    assert not read(tmp_path, text, **motion | hints_in(message)[-1])[1].warnings


def test_a_hint_keeps_what_the_scenario_already_states(tmp_path):
    text = drive("'tick: 1',a.p.x,a.p.y,b.p.x,b.p.y", "{t},9,9,{x},{y}")
    hint = hints_in(complaint(tmp_path, text, path_columns={"time": "'tick: 1'"}))[1]
    assert is_the_drive(read(tmp_path, text, **hint)[0])


@pytest.mark.parametrize(
    ("name", "motion"),
    [
        ("px4", {"path_columns": {"x": "y", "y": "x"}, "path_units": {"time": "us"}}),
        ("motive", {"path_columns": {"x": 7, "y": 8}}),
        ("quatxy", {"path_columns": {"x": "pos_x", "y": "pos_y"}}),
        ("quattwice", {"path_columns": {"x": 8, "y": 9, "qx": 3, "qy": 4, "qz": 5, "qw": 6}}),
        ("rotvec", {"path_columns": {"x": 6}}),
    ],
)
def test_a_scenario_that_named_the_right_columns_is_still_right(tmp_path, name, motion):
    path, remarks = read(tmp_path, EXPORTS[name], **motion)
    assert is_the_drive(path)
    np.testing.assert_allclose(path[:, 3], HEADING, atol=1e-3)
    assert not remarks.warnings


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("0,0,0 1,1,0 2,402,0 3,3,0 4,4,0", r"line 4: the robot leaps 401\.0 m in 1 s.*stray fix"),
        ("0,0,0 1,1,0 2,2,0 3,402,0 4,403,0", "line 5: the robot leaps 400.*reset"),
        ("0,0,0 1,0,0 2,0,0 3,400,0 4,400,0 5,400,0", "line 5: the robot leaps 400"),
        ("0,5,0 0.01,5.01,0 0.02,5.02,0 0.03,0,0 0.04,0.01,0", r"line 5: the robot leaps 5\.0 m"),
        ("1.7E+18,0,0 1.7E+18,1,0 1.7E+18,2,0", "line 2.*lasts only 0 s.*spreadsheet"),
    ],
)
def test_nonsense_is_named_with_its_line_and_cause(tmp_path, rows, expected):
    assert re.search(expected, complaint(tmp_path, "\n".join(["t,x,y", *rows.split()])))


@pytest.mark.parametrize("logger", ["plain", "repeats places", "repeats times"])
def test_a_car_that_stops_and_speeds_up_is_believed(tmp_path, logger):
    times = np.arange(600) / 10
    along = np.cumsum(np.clip(45 * np.sin(times / 12), 0, 35)) / 10
    along = along[np.arange(600) // 10 * 10] if logger == "repeats places" else along
    times = times // 1 if logger == "repeats times" else times
    rows = [f"{t},{x},0" for t, x in zip(times, along, strict=True)]
    assert not read(tmp_path, "\n".join(["t,x,y", *rows]))[1].warnings


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [("fix", 1, 0), ("VALID", "SPS", "No fix"), ("status.status", 0, -1), ("fix", 0, -1)],
)
def test_rows_that_a_receiver_disowns_are_skipped(tmp_path, column, good, bad):
    text = drive(f"t,lat,lon,{column}", f"{{t}},{{lat}},{{lon}},{good}") + f"5,48.2,11.4,{bad}\n"
    path, remarks = read(tmp_path, text)
    assert is_the_drive(path)
    assert re.search("Skipped line 7.*no fix", remarks.notes[1])


def test_a_flag_that_disowns_every_row_is_doubted_instead(tmp_path):
    path, remarks = read(tmp_path, drive("t,lat,lon,fix", "{t},{lat},{lon},0"))
    assert is_the_drive(path)
    assert "no row has a valid position" in remarks.warnings[0]


def test_another_bodys_rotation_is_not_taken(tmp_path):
    text = drive("t,gps.pos.x,gps.pos.y,gimbal.yaw", "{t},{x},{y},2")
    assert np.isnan(read(tmp_path, text)[0][:, 3]).all()


@pytest.mark.parametrize(
    ("up", "axes"),
    [
        ("z", [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ("y", [[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
        ("-z", [[0, 1, 0], [1, 0, 0], [0, 0, -1]]),
        ("-y", [[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    ],
)
def test_a_tilted_body_has_its_heading_in_every_frame(tmp_path, up, axes):
    """`axes` takes east, north and up to the file's frame."""
    poses = Rotation.from_euler("ZYX", [[HEADING, 0.3, roll] for roll in (0, 1, 3)])
    body = {"-y": [[0, 0, 1], [-1, 0, 0], [0, -1, 0]]}.get(up, np.eye(3))
    turns = Rotation.from_matrix(axes @ poses.as_matrix() @ body).as_quat()
    places = np.array([[1 + 0.6 * t, 2 + 0.8 * t, t] for t in range(3)]) @ np.transpose(axes)
    rows = [" ".join(map(str, [t, *places[t], *turns[t]])) for t in range(3)]
    path, _ = read(tmp_path, "\n".join(rows), path_up=up)
    assert is_the_drive(path)
    np.testing.assert_allclose(path[:, 3], HEADING)


@pytest.mark.parametrize(
    "cell",
    [
        "5 Mar 2024 10:00:00",
        "05-MAR-24 10:00",
        "March 5th, 2024 at 10:00 AM",
        "Tue, 05 Mar 2024 11:00:00 +0100",
        "Tue Mar  5 10:00:00 2024",
    ],
)
def test_a_month_may_be_named(cell):
    assert seconds_of([cell], str).tolist() == [1709632800]


@pytest.mark.parametrize("cells", [("23:59:59", "00:00:01"), ("59:58.5", "00:00.5")])
def test_a_clock_with_no_date_runs_on(cells):
    assert np.diff(seconds_of(cells, str)) == 2


def test_headings_turn_the_short_way_and_only_where_recorded(tmp_path):
    (tmp_path / "ada.csv").write_text("t,x,y,yaw\n0,0,0,3\n2,1,0,-3\n")
    (tmp_path / "bo.csv").write_text("t,x,y\n0,0,1\n2,1,1\n")
    motion = {"kind": "recorded", "paths": tmp_path / "{robot}.csv"}
    headings = build_motion(load_scenario({"robots": ["ada", "bo"], "motion": motion})).headings
    np.testing.assert_allclose(np.abs(headings(1.0)), [math.pi, math.nan])
    np.testing.assert_allclose(headings(9.0), [-3, math.nan])


def test_a_heading_reaches_the_record_and_its_pictures(tmp_path, capsys):
    (tmp_path / "ada.csv").write_text(EXPORTS["px4"])
    (tmp_path / "bo.csv").write_text(drive("t,x,y", "{t},{y},{x}"))
    motion = "{kind: recorded, paths: '{robot}.csv', path_clock: own}"
    (tmp_path / "run.yaml").write_text(f"robots: [ada, bo]\nmotion: {motion}")
    code, out, _ = command(capsys, "simulate", tmp_path / "run.yaml", "--out", tmp_path / "run")
    assert (code, "ada.csv as PX4's local position" in out) == (0, True)
    run = load_run(tmp_path / "run")
    np.testing.assert_allclose(run.history[-1].headings, [HEADING, math.nan], atol=1e-5)
    [nose] = [s for s in Replay(run).shapes(0)[0] if (s.group, s.number) == ("robots", 1)]
    east, north = np.diff(nose.points, axis=0)[0]
    assert math.atan2(north, east) == pytest.approx(HEADING, abs=1e-5)


NAMES = "t time date frame x y z w qx qy qz qw yaw heading lat lon N/S fix pos_x pos_y nsecs"
CELLS = ["0", "1", "-2.5", "48.1", "1e300", "", "nan", "S", "10:00", "5 Mar 2024", "45356.5"]


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.data())
def test_any_table_gives_a_path_or_a_message(tmp_path_factory, data):
    names = data.draw(st.sampled_from(["t,x,y", "t,lat,lon", "x,y,z", MOTIVE, VICON]))
    more = data.draw(st.lists(st.sampled_from(NAMES.split()), max_size=5))
    width = names.rpartition("\n")[2].count(",") + 1 + len(more)
    cells = st.sampled_from(CELLS[: data.draw(st.integers(2, len(CELLS)))])
    rows = data.draw(st.lists(st.lists(cells, min_size=width, max_size=width), max_size=5))
    roles = st.sampled_from(["time", "x", "y", "z", "heading", "latitude", "longitude", "qw"])
    motion = {"path_columns": data.draw(st.dictionaries(roles, st.integers(1, 4), max_size=2))}
    motion |= {"path_up": data.draw(st.sampled_from([None, "y", "-z"])), "path_rate": 5}
    text = "\n".join(map(",".join, [[names, *more], *rows]))
    try:
        path, _ = read(tmp_path_factory.getbasetemp(), text, **motion)
    except InputError as error:
        assert "ada.csv" in str(error)
    else:
        assert np.isfinite(path[:, :3]).all()
