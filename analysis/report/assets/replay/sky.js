// Draws the airspace. Each place has a spot, and each sector that is drawn has an outline.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const MOST_NAMES = 30;

// Where the nth of so many marks goes, so that those that share a spot all show.
function spread([x, y], nth, sharing, reach) {
  const radius = sharing > 1 ? reach * Math.sqrt((nth + 0.5) / sharing) : 0;
  return [x + radius * Math.cos(nth * GOLDEN_ANGLE), y + radius * Math.sin(nth * GOLDEN_ANGLE)];
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}

function addShape(parent, tag, attributes, tooltip) {
  const shape = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  if (tooltip) addShape(shape, "title", {}).textContent = tooltip;
  return shape;
}

class Sky {
  constructor(run) {
    this.run = run;
    this.dots = new Map();
    this.colours = new Map();
    this.conflict = this.picked = null;
    // On a fine grid, marks outgrow their cells so that they can still be seen.
    this.scale = Math.max(1, Math.max(...run.size) / 30);
    this.drawGround();
    this.markers = new Map(run.vertiports.map((port) => [port.resource, this.drawVertiport(port)]));
    this.drawNames();
    this.drawBackdrop();
    this.drawScale();
  }

  outline(places) {
    return places.map((place) => this.run.outlines.get(place) ?? "").join("");
  }

  drawGround() {
    const { size: [width, height], is_grid: isGrid, outlines, terminal } = this.run;
    byId("sky").setAttribute("viewBox", `0 0 ${width} ${height}`);
    byId("ground").setAttribute("width", width);
    byId("ground").setAttribute("height", height);
    byId("tracks").setAttribute("d", isGrid ? "" : this.outline([...outlines.keys()]));
    byId("terminal").setAttribute("d", this.outline(terminal));
    if (!isGrid || Math.max(width, height) > 80) return;
    const across = Array.from({ length: height }, (_, row) => `M0,${row}h${width}`);
    const down = Array.from({ length: width }, (_, col) => `M${col},0v${height}`);
    byId("cell-lines").setAttribute("d", [...across, ...down].join(""));
  }

  drawVertiport({ name, hub, spot }) {
    const crowding = this.run.vertiports.length > 60 ? 0.55 : 1;
    const transform = `translate(${spot}) scale(${this.scale * crowding})`;
    const [tag, look] = hub
      ? ["circle", { class: "hub", r: 0.42 }]
      : ["path", { class: "vertistop", d: "M0-.38 .38 0 0 .38-.38 0z" }];
    return addShape(byId("vertiports"), tag, { ...look, transform }, name);
  }

  drawBackdrop() {
    const { areas, lines } = this.run.backdrop;
    const through = (parts) => parts.map((points) => `M${points.join(" ")}`).join("");
    for (const rings of areas) addShape(byId("backdrop"), "path", { d: through(rings) });
    addShape(byId("backdrop"), "path", { d: through(lines), class: "lines" });
  }

  drawScale() {
    const { size: [width, height], scale: { km, share } } = this.run;
    const [x, y] = [this.letter / 2, height - this.letter / 2];
    addShape(byId("scale"), "path", { d: `M${x},${y}h${share * width}` });
    this.write(byId("scale"), `${km} km`, 2 * x + share * width, y + x / 2, "start");
  }

  get letter() {
    return Math.max(...this.run.size) / 48;
  }

  // Browsers set very small fonts badly, so the text is large and then scaled down.
  write(parent, text, x, y, anchor) {
    const transform = `translate(${x} ${y}) scale(${this.letter / 16})`;
    addShape(parent, "text", { transform, "font-size": 16, "text-anchor": anchor }).append(text);
  }

  // Hubs come first. A name that would cover an earlier one is left to its marker's tooltip.
  drawNames() {
    const [size, taken] = [this.letter, []];
    for (const { name, spot: [x, y] } of [...this.run.vertiports].sort((a, b) => b.hub - a.hub)) {
      const letters = [...name];
      const text = letters.length > 20 ? `${letters.slice(0, 19).join("")}…` : name;
      const half = size * [...text].reduce((sum, each) => sum + (each > "\u2e80" ? 0.5 : 0.3), 0);
      const middle = Math.min(Math.max(x, half), this.run.size[0] - half);
      const base = y + 0.42 * this.scale + size;
      const covers = (other) =>
        Math.abs(other.middle - middle) < other.half + half && Math.abs(other.base - base) < size;
      if (taken.length === MOST_NAMES || taken.some(covers)) continue;
      taken.push({ middle, half, base });
      this.write(byId("vertiports"), text, middle, base, "middle");
    }
  }

  show(frame, onClashClick) {
    this.showRestrictions(frame.step);
    this.showFlights(frame);
    this.showGrounded(frame.events.filter(({ event }) => !IN_THE_AIR.includes(event)));
    byId("clashes").replaceChildren();
    for (const { conflict, place } of frame.clashes) {
      const look = { d: this.outline([place]), class: conflict === this.conflict ? "chosen" : "" };
      const tooltip = `Flights ${conflict.flights.join(", ")} proposed to be here`;
      addShape(byId("clashes"), "path", look, tooltip).onclick = () => onClashClick(conflict);
    }
  }

  // Nothing shows before it is known. What was known all along is no news, so is not announced.
  showRestrictions(step) {
    const known = this.run.restrictions.filter(
      (r) => (r.known_step ?? r.first_step) <= step && step <= r.last_step,
    );
    const stateOf = (r) => (step < r.first_step ? "announced" : r.closed ? "closed" : "capped");
    for (const state of ["announced", "capped", "closed"]) {
      const places = new Set(known.filter((r) => stateOf(r) === state).flatMap((r) => r.places));
      byId(state).setAttribute("d", this.outline([...places]));
      for (const [place, marker] of this.markers) marker.classList.toggle(state, places.has(place));
    }
  }

  // A flight keeps its dot from step to step, so that the dot can glide.
  showFlights({ flights, step }) {
    const gone = new Set(this.dots.keys());
    for (const visits of grouped(flights, ({ place }) => `${this.spotOf(place)}`).values()) {
      visits.forEach(({ flight, place }, nth) => {
        gone.delete(flight);
        this.placeDot(flight, spread(this.spotOf(place), nth, visits.length, 0.38), step);
      });
    }
    for (const flight of gone) {
      this.dots.get(flight).remove();
      this.dots.delete(flight);
    }
  }

  spotOf(place) {
    return this.run.places.get(place).spot;
  }

  placeDot(flight, [x, y], step) {
    if (!this.dots.has(flight)) {
      const tooltip = `${nameOf(flight)}: ${tripOf(flight)}`;
      const look = { "data-flight": flight.flight };
      this.dots.set(flight, addShape(byId("flights"), "circle", look, tooltip));
    }
    const dot = this.dots.get(flight);
    const befell = flight.events.findLast((e) => e.step <= step && IN_THE_AIR.includes(e.event));
    if (befell) dot.dataset.event = befell.event;
    else delete dot.dataset.event;
    dot.setAttribute("r", (flight === this.picked ? 0.26 : befell ? 0.2 : 0.14) * this.scale);
    dot.style.transform = `translate(${x}px, ${y}px)`;
    const colour = this.colours.get(flight) ?? this.run.event_colours[befell?.event];
    dot.style.setProperty("--colour", colour ?? "");
    dot.classList.toggle("empty", flight.passengers === 0);
    dot.classList.toggle("chosen", this.colours.has(flight) || flight === this.picked);
    dot.classList.toggle("landed", step === flight.arrival);
  }

  showGrounded(events) {
    byId("grounded").replaceChildren();
    const side = 0.24 * this.scale;
    for (const [origin, here] of grouped(events, ({ flight }) => flight.origin)) {
      const { spot } = this.run.vertiports.find(({ name }) => name === origin);
      here.forEach(({ event, flight, text }, nth) => {
        const [x, y] = spread(spot, nth, here.length, 0.7 * side * Math.sqrt(here.length));
        const box = { x: x - side / 2, y: y - side / 2, width: side, height: side };
        const data = { "data-flight": flight.flight, "data-event": event };
        const look = { ...box, ...data, fill: this.run.event_colours[event] };
        addShape(byId("grounded"), "rect", look, `${nameOf(flight)}. ${text}`);
      });
    }
  }

  showRoute(flight) {
    this.picked = flight;
    byId("picked").replaceChildren();
    for (const place of flight?.obstacles ?? []) {
      const tooltip = `${this.run.located[place]} was in its way`;
      addShape(byId("picked"), "path", { d: this.outline([place]) }, tooltip);
    }
    if (!flight?.moves) return;
    const points = placesOf(flight).map((place) => this.spotOf(place));
    addShape(byId("picked"), "polyline", { points: points.join(" ") }, tripOf(flight));
  }

  // Each flight's lines are shifted a little, so that a shared corridor shows them all.
  showConflict(conflict, parties) {
    this.conflict = conflict;
    this.colours = new Map(parties.map(({ flight, colour }) => [flight, colour]));
    byId("routes").replaceChildren();
    parties.forEach((party, place) => {
      const shift = 0.5 * ((place + 0.5) / parties.length - 0.5);
      for (const kind of ["filed", "proposed"].filter((kind) => party[kind])) {
        const points = party[kind].map((resource) => {
          const [x, y] = this.run.places.get(resource).spot;
          return [x + shift, y + shift / 2];
        });
        const look = { class: kind, stroke: party.colour, "data-flight": party.flight.flight };
        addShape(byId("routes"), "polyline", { ...look, points: points.join(" ") });
      }
    });
  }
}
