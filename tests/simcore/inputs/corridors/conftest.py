"""Networks drawn in kilometres, with sectors of 1 km unless a test says otherwise."""

import json
from collections import deque

import pytest

from planning.sky.bitsets import members


def geojson(*lines):
    """Each line is its positions, and then perhaps a dict of properties."""
    features = []
    for line in lines:
        *points, said = line if line and isinstance(line[-1], dict) else (*line, {})
        geometry = {"type": "LineString", "coordinates": points}
        features.append({"type": "Feature", "properties": said, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features})


class Built:
    def __init__(self, inputs):
        self.inputs, self.sky = inputs, inputs.airspace
        self.names = [self.sky.name(at) for at in range(self.sky.sector_count)]
        self.links = set(zip(*(ends.tolist() for ends in self.sky.topology.links()), strict=True))
        self.warnings = " ".join(inputs.warnings)

    def route(self, origin, destination):
        """The names of the fewest sectors that lead from one to the other."""
        last = set(members(self.sky.before(self.sky.vertiport(destination))))
        seen = set(members(self.sky.after(self.sky.vertiport(origin))))
        routes = deque([first] for first in sorted(seen))
        while routes:
            route = routes.popleft()
            if route[-1] in last:
                return [self.names[at] for at in route]
            fresh = set(members(self.sky.after(route[-1]))) - seen
            seen |= fresh
            routes += [[*route, at] for at in sorted(fresh)]
        return None

    def capacity(self, name):
        return self.sky.capacity(self.names.index(name))


@pytest.fixture
def build(load, write):
    def build(ports, *lines, step_minutes=5, degrees=False, **keys):
        rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in ports.items())
        header = "name,lon,lat" if degrees else "name,x,y"
        usual = {"vertiports": write(f"{header}\n{rows}", "ports.csv"), "cell_km": 1}
        usual |= {} if degrees else {"xy_unit": "km"}
        if lines:
            usual["corridors"] = write(geojson(*lines), "lines.geojson")
        return Built(load(usual | keys, step_minutes=step_minutes))

    return build
