// Draws the airspace. Cell (row, col) is the unit square whose corner is x = col, y = row.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const MOST_NAMES = 20;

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
    this.conflict = null;
    // On a fine grid, marks outgrow their cells so that they can still be seen.
    this.scale = Math.max(1, run.rows / 30, run.cols / 30);
    this.drawGrid();
    this.markers = new Map(run.vertiports.map((port) => [port.resource, this.drawVertiport(port)]));
    if (run.vertiports.length <= MOST_NAMES) this.drawNames();
  }

  corner(cell) {
    return [cell % this.run.cols, Math.floor(cell / this.run.cols)];
  }

  squares(cells) {
    return cells.map((cell) => `M${this.corner(cell)}h1v1h-1z`).join("");
  }

  drawGrid() {
    const { rows, cols, terminal } = this.run;
    byId("sky").setAttribute("viewBox", `0 0 ${cols} ${rows}`);
    byId("ground").setAttribute("width", cols);
    byId("ground").setAttribute("height", rows);
    byId("terminal").setAttribute("d", this.squares(terminal));
    if (Math.max(rows, cols) > 80) return;
    const across = Array.from({ length: rows }, (_, row) => `M0,${row}h${cols}`);
    const down = Array.from({ length: cols }, (_, col) => `M${col},0v${rows}`);
    byId("cell-lines").setAttribute("d", [...across, ...down].join(""));
  }

  drawVertiport({ name, hub, x, y }) {
    const crowding = this.run.vertiports.length > 60 ? 0.55 : 1;
    const transform = `translate(${x + 0.5} ${y + 0.5}) scale(${this.scale * crowding})`;
    const [tag, look] = hub
      ? ["circle", { class: "hub", r: 0.42 }]
      : ["path", { class: "vertistop", d: "M0-.38 .38 0 0 .38-.38 0z" }];
    return addShape(byId("vertiports"), tag, { ...look, transform }, name);
  }

  // A name that would cover an earlier one is left to its marker's tooltip.
  drawNames() {
    const size = Math.max(this.run.rows, this.run.cols) / 48;
    const taken = [];
    for (const { name, x, y } of this.run.vertiports) {
      // Browsers set very small fonts badly, so the text is large and then scaled down.
      const place = `translate(${x + 0.5} ${y + 0.5 + 0.42 * this.scale + size})`;
      const [isWest, isEast] = [x, this.run.cols - 1 - x].map((room) => room < 3 * size);
      const anchor = isWest ? "start" : isEast ? "end" : "middle";
      const transform = `${place} scale(${size / 16})`;
      const look = { transform, "font-size": 16, "text-anchor": anchor };
      const text = addShape(byId("vertiports"), "text", look);
      const letters = [...name];
      text.textContent = letters.length > 16 ? `${letters.slice(0, 15).join("")}…` : name;
      const box = text.getBoundingClientRect();
      const covers = (other) =>
        box.left < other.right && other.left < box.right &&
        box.top < other.bottom && other.top < box.bottom;
      if (taken.some(covers)) text.remove();
      else taken.push(box);
    }
  }

  show(frame, onClashClick) {
    this.showRestrictions(frame.step);
    this.showFlights(frame.flights);
    byId("clashes").replaceChildren();
    for (const { conflict, cell } of frame.clashes) {
      const [x, y] = this.corner(cell);
      const look = { x, y, width: 1, height: 1, class: conflict === this.conflict ? "chosen" : "" };
      const tooltip = `Flights ${conflict.flights.join(", ")} proposed to be here`;
      addShape(byId("clashes"), "rect", look, tooltip).onclick = () => onClashClick(conflict);
    }
  }

  showRestrictions(step) {
    const active = this.run.restrictions.filter((r) => r.first_step <= step && step <= r.last_step);
    for (const [id, closed] of [["closed", true], ["capped", false]]) {
      const cells = active.filter((r) => r.closed === closed).flatMap((r) => r.cells);
      byId(id).setAttribute("d", this.squares(cells));
    }
    const restricted = new Set(active.flatMap((r) => r.vertiports));
    for (const [resource, marker] of this.markers) {
      marker.classList.toggle("restricted", restricted.has(resource));
    }
  }

  // A flight keeps its dot from step to step, so that the dot can glide.
  showFlights(visits) {
    const sharing = new Map();
    for (const { flight, cell } of visits) {
      if (!sharing.has(cell)) sharing.set(cell, []);
      sharing.get(cell).push(flight);
    }
    const gone = new Set(this.dots.keys());
    for (const [cell, flights] of sharing) {
      flights.forEach((flight, place) => {
        gone.delete(flight);
        this.placeDot(flight, cell, place, flights.length);
      });
    }
    for (const flight of gone) {
      this.dots.get(flight).remove();
      this.dots.delete(flight);
    }
  }

  placeDot(flight, cell, place, sharing) {
    if (!this.dots.has(flight)) {
      const look = { r: 0.13 * this.scale, "data-flight": flight.flight };
      const tooltip = `Flight ${flight.flight}: ${flight.origin} → ${flight.destination}`;
      this.dots.set(flight, addShape(byId("flights"), "circle", look, tooltip));
    }
    const [col, row] = this.corner(cell);
    const radius = sharing > 1 ? 0.38 * Math.sqrt((place + 0.5) / sharing) : 0;
    const x = col + 0.5 + radius * Math.cos(place * GOLDEN_ANGLE);
    const y = row + 0.5 + radius * Math.sin(place * GOLDEN_ANGLE);
    const dot = this.dots.get(flight);
    dot.style.transform = `translate(${x}px, ${y}px)`;
    dot.style.setProperty("--colour", this.colours.get(flight) ?? "");
    dot.classList.toggle("chosen", this.colours.has(flight));
  }

  // Each flight's lines are shifted a little, so that a shared corridor shows them all.
  showConflict(conflict, parties) {
    this.conflict = conflict;
    this.colours = new Map(parties.map(({ flight, colour }) => [flight, colour]));
    byId("routes").replaceChildren();
    parties.forEach((party, place) => {
      const shift = 0.5 * ((place + 0.5) / parties.length - 0.5);
      for (const kind of ["filed", "proposed"].filter((kind) => party[kind])) {
        const points = party[kind].map((cell) => {
          const [col, row] = this.corner(cell);
          return [col + 0.5 + shift, row + 0.5 + shift / 2];
        });
        const look = { class: kind, stroke: party.colour, "data-flight": party.flight.flight };
        addShape(byId("routes"), "polyline", { ...look, points: points.join(" ") });
      }
    });
  }
}
