"""A small airspace whose days can be worked out by hand."""

from faircoplan import load_scenario, simulate


def corridor(folder, requests=None, *, capacity=12, **keys):
    """A, a terminal sector, one en-route sector, a terminal sector, B.

    `requests` holds rows of origin, destination, departure step, and optionally arrival step and
    operator. Keys are dotted, with __ for the dot.
    """
    ports = folder / "ports.csv"
    ports.write_text(f"name,row,col,capacity,hub\nA,0,0,{capacity},true\nB,0,4,1000,false\n")
    overrides = {"airspace.vertiports": ports, "airspace.rows": 1, "airspace.cols": 5}
    if requests is not None:
        rows = (",".join(map(str, [*row, "", ""][:5])) for row in requests)
        file = folder / "requests.csv"
        file.write_text("\n".join(["origin,destination,departure,arrival,operator", *rows]))
        overrides |= {"demand.requests": file, "demand.time_unit": "steps"}
    overrides |= {key.replace("__", "."): value for key, value in keys.items()}
    return load_scenario(overrides=overrides)


def one_a_step(folder, requests=None, **keys):
    """A day in which only A's one departure a step is scarce, and no flight has flexibility."""
    roomy = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}
    return simulate(
        corridor(folder, requests, capacity=1, **roomy | {"demand__flexibility": 0} | keys)
    )
