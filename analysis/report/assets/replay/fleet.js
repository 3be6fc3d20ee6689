// A fleet's aircraft: how many are on the ground at each vertiport, and the one that is followed.

const MOST_NUMBERS = 30;

class Fleet {
  // `onChange` is called when another aircraft is to be followed.
  constructor(run, sky, onChange) {
    this.run = run;
    this.sky = sky;
    this.spots = new Map(run.vertiports.map(({ name, spot }) => [name, spot]));
    for (const part of document.querySelectorAll(".of-fleet")) part.hidden = false;
    byId("followed").max = run.stays.at(-1).aircraft;
    byId("followed").oninput = onChange;
  }

  // An aircraft is on the ground from its landing up to its take-off. Gives the counts in words.
  show(frame) {
    const stays = this.run.stays.filter(
      ({ landed, left }) => (landed ?? -Infinity) <= frame.step && frame.step < (left ?? Infinity),
    );
    byId("standing").replaceChildren();
    for (const [name, here] of grouped(stays, ({ vertiport }) => vertiport)) this.count(name, here);
    byId("whereabouts").textContent = this.follow(frame, stays);
    const aloft = frame.flights.filter(({ flight }) => frame.step < flight.arrival);
    const ours = aloft.filter(({ flight }) => flight.aircraft !== null).length;
    const others = aloft.length > ours ? `, and ${aloft.length - ours} flights of no fleet` : "";
    return `${this.run.aircraft} aircraft: ${ours} in the air, ${stays.length} on the ground${others}`;
  }

  count(name, stays) {
    const [x, y] = this.spots.get(name);
    const size = Math.max(...this.run.size) / 42;
    const [reach, isEast] = [0.4 * this.sky.scale, this.run.size[0] - x < 3 * size];
    const place = `translate(${x + (isEast ? -reach : reach)} ${y - reach / 2})`;
    const transform = `${place} scale(${size / 16})`;
    const look = { transform, "font-size": 16, "text-anchor": isEast ? "end" : "start" };
    const numbers = stays.slice(0, MOST_NUMBERS).map(({ aircraft }) => aircraft);
    const more = stays.length > MOST_NUMBERS ? ` and ${stays.length - MOST_NUMBERS} more` : "";
    const tooltip = `At ${name}: aircraft ${numbers.join(", ")}${more}`;
    addShape(byId("standing"), "text", look, tooltip).append(stays.length);
  }

  // Rings the aircraft, and says where it is.
  follow({ flights, step }, stays) {
    if (byId("followed").value === "") return "";
    const number = byId("followed").valueAsNumber;
    const flight = flights.find(({ flight: f }) => f.aircraft === number && step < f.arrival)?.flight;
    const stay = stays.find(({ aircraft }) => aircraft === number);
    if (!flight && !stay) return `The aircraft are numbered 0 to ${byId("followed").max}.`;
    const ring = addShape(byId("standing"), "circle", { r: 0.3 * this.sky.scale });
    if (flight) {
      ring.style.transform = this.sky.dots.get(flight).style.transform;
      return `${nameOf(flight)}: ${tripOf(flight)}.`;
    }
    ring.setAttribute("transform", `translate(${this.spots.get(stay.vertiport)})`);
    return `Aircraft ${number} is on the ground at ${stay.vertiport}.`;
  }
}
