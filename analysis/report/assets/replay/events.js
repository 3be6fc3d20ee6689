// Closures and what befell flights: lists to jump through, the events of the step shown, and their key.

const IN_THE_AIR = ["rerouted", "diverted", "breach"];

function offer(select, choices, describe, onChoice) {
  select.parentElement.hidden = !choices.length;
  for (const text of ["None chosen", ...choices.map(describe)]) select.add(new Option(text));
  select.onchange = () => select.selectedIndex && onChoice(choices[select.selectedIndex - 1]);
}

class EventList {
  // `onChoice` is given the frame to show.
  constructor(run, onChoice) {
    this.colours = run.event_colours;
    this.frames = run.frames.filter((frame) => frame.events.length);
    const describe = ({ time, events }) => {
      const count = (kind) => `${events.filter(({ event }) => event === kind).length} ${kind}`;
      return `${time} · ${this.kindsIn(events).map(count).join(", ")}`;
    };
    this.closures = run.restrictions;
    byId("surprises").hidden = !this.frames.length && !this.closures.length;
    byId("event-marks").hidden = !this.frames.length;
    offer(byId("event-step"), this.frames, describe, onChoice);
    offer(byId("closure"), this.closures, ({ text }) => text, ({ shown_step: step }) => {
      onChoice(run.frameAt.get(step));
    });
    for (const kind of this.kindsIn(run.events)) {
      byId("sky-key").append(this.item(kind, kind[0].toUpperCase() + kind.slice(1)));
    }
  }

  kindsIn(events) {
    return Object.keys(this.colours).filter((kind) => events.some(({ event }) => event === kind));
  }

  item(kind, ...parts) {
    const [item, mark] = ["li", "i"].map((tag) => document.createElement(tag));
    mark.className = IN_THE_AIR.includes(kind) ? "flight" : "grounded";
    mark.style.setProperty("--colour", this.colours[kind]);
    item.append(mark, ...parts);
    return item;
  }

  show(frame) {
    byId("event-step").selectedIndex = this.frames.indexOf(frame) + 1;
    const closure = this.closures[byId("closure").selectedIndex - 1];
    if (closure && (frame.step < closure.shown_step || frame.step > closure.last_step)) {
      byId("closure").selectedIndex = 0;
    }
    byId("events").replaceChildren(
      ...frame.events.map(({ event, flight, text }) => {
        const button = document.createElement("button");
        button.textContent = nameOf(flight);
        button.dataset.flight = flight.flight;
        const landing = event === "diverted" ? ` It came down at ${flight.landedAt}.` : "";
        return this.item(event, button, `. ${text}${landing}`);
      }),
    );
  }
}
