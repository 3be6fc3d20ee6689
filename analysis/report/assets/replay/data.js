// Unpacks what replay_data.py wrote. A cell is numbered row × cols + col.

const byId = (id) => document.getElementById(id);

async function loadRun() {
  const bytes = Uint8Array.from(atob(byId("replay-data").textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const run = await new Response(stream).json();

  run.flights = new Map(run.flights.map((flight) => [flight.flight, flight]));
  const frames = new Map();
  run.frames.forEach((frame, index) => {
    frames.set(frame.step, Object.assign(frame, { index, flights: [], clashes: [] }));
  });
  for (const flight of run.flights.values()) {
    flight.cells = cellsOf(flight);
    flight.cells.forEach((cell, age) => {
      frames.get(flight.departure + age).flights.push({ flight, cell });
    });
  }
  for (const round of run.rounds) {
    for (const conflict of round.conflicts) {
      conflict.round = round;
      conflict.frame = frames.get(conflict.clashes[0].step);
      for (const { step, cell } of conflict.clashes) {
        frames.get(step).clashes.push({ conflict, cell });
      }
    }
  }
  return run;
}

function cellsOf(route) {
  let cell = 0;
  return (route.moves ?? []).map((move) => (cell += move));
}
