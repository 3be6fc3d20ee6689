// Unpacks what run/replay.py wrote. A place is the number of a resource.

const byId = (id) => document.getElementById(id);

async function loadRun() {
  const bytes = Uint8Array.from(atob(byId("replay-data").textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const run = await new Response(stream).json();

  run.flights = new Map(run.flights.map((flight) => [flight.flight, flight]));
  run.places = new Map(run.places.map((place) => [place.resource, place]));
  run.outlines = new Map();
  for (const [place, corners] of run.shapes) {
    run.outlines.set(place, `${run.outlines.get(place) ?? ""}M${corners.join(" ")}z`);
  }
  const frames = (run.frameAt = new Map());
  run.frames.forEach((frame, index) => {
    frames.set(frame.step, Object.assign(frame, { index, flights: [], clashes: [], events: [] }));
  });
  for (const flight of run.flights.values()) {
    flight.events = [];
    flight.arrival = flight.moves && flight.departure + flight.moves.length - 1;
    flight.landedAt = run.places.get(placesOf(flight).at(-1))?.name;
    placesOf(flight).forEach((place, age) => {
      frames.get(flight.departure + age).flights.push({ flight, place });
    });
  }
  for (const event of run.events) {
    Object.assign(event, { flight: run.flights.get(event.flight), frame: frames.get(event.step) });
    event.flight.events.push(event);
    event.frame.events.push(event);
  }
  for (const round of run.rounds) {
    for (const conflict of round.conflicts) {
      conflict.round = round;
      conflict.frame = frames.get(conflict.clashes[0].step);
      for (const { step, place } of conflict.clashes) {
        frames.get(step).clashes.push({ conflict, place });
      }
    }
  }
  return run;
}

function nameOf({ flight, status, aircraft = null, passengers }) {
  if (aircraft === null) return `Flight ${flight}${status === "copy" ? ", a copy" : ""}`;
  return `Flight ${flight}, aircraft ${aircraft}, ${passengers ? `${passengers} aboard` : "empty"}`;
}

function tripOf({ origin, destination, status, landedAt }) {
  if (status !== "diverted") return `${origin} → ${destination}`;
  if (landedAt === destination) return `${origin} → ${destination}, where it was forced down`;
  return `${origin} → ${landedAt}, diverted from ${destination}`;
}

function placesOf(route) {
  let place = 0;
  return (route.moves ?? []).map((move) => (place += move));
}
