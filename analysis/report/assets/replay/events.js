// What befell flights: a list to jump through, the events of the step shown, and their key.

const IN_THE_AIR = ["rerouted", "diverted", "breach"];

class EventList {
  // `onChoice` is given the frame to show.
  constructor(run, onChoice) {
    this.colours = run.event_colours;
    this.frames = run.frames.filter((frame) => frame.events.length);
    byId("surprises").hidden = !this.frames.length;
    byId("event-step").add(new Option("None chosen"));
    for (const { time, events } of this.frames) {
      const counts = this.kindsIn(events).map((kind) => {
        return `${events.filter(({ event }) => event === kind).length} ${kind}`;
      });
      byId("event-step").add(new Option(`${time} · ${counts.join(", ")}`));
    }
    byId("event-step").onchange = () => {
      const frame = this.frames[byId("event-step").selectedIndex - 1];
      if (frame) onChoice(frame);
    };
    for (const kind of this.kindsIn(run.events)) {
      byId("sky-key").append(this.item(kind, kind[0].toUpperCase() + kind.slice(1)));
    }
  }

  kindsIn(events) {
    return Object.keys(this.colours).filter((kind) => events.some(({ event }) => event === kind));
  }

  item(kind, text) {
    const [item, mark] = ["li", "i"].map((tag) => document.createElement(tag));
    mark.className = IN_THE_AIR.includes(kind) ? "flight" : "grounded";
    mark.style.setProperty("--colour", this.colours[kind]);
    item.append(mark, text);
    return item;
  }

  show(frame) {
    byId("event-step").selectedIndex = this.frames.indexOf(frame) + 1;
    byId("events").replaceChildren(
      ...frame.events.map(({ event, flight, text }) => {
        return this.item(event, `${nameOf(flight)}. ${text}`);
      }),
    );
  }
}
