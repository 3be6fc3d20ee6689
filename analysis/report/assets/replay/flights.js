// Picking a flight, by its dot, its number or its delay, and telling its story.

class FlightPicker {
  // `onChoice` is given the flight, or null.
  constructor(run, onChoice) {
    this.run = run;
    this.onChoice = onChoice;
    const [number, delayed] = [byId("flight"), byId("delayed")];
    delayed.add(new Option(run.most_delayed.length ? "None chosen" : "No trip was delayed", ""));
    delayed.disabled = !run.most_delayed.length;
    for (const { flight, delay } of run.most_delayed) {
      delayed.add(new Option(`${flight} · ${delay} · ${tripOf(run.flights.get(flight))}`, flight));
    }
    delayed.onchange = () => this.choose(delayed.value);
    number.oninput = () => this.show(number.value);
    byId("replay").addEventListener("click", ({ target }) => {
      const mark = target.closest("[data-flight]");
      if (mark) this.choose(mark.dataset.flight);
    });
    byId("replay").addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(""));
  }

  choose(number) {
    byId("flight").value = number;
    this.show(number);
  }

  show(number) {
    const flight = number === "" ? null : (this.run.flights.get(Number(number)) ?? null);
    byId("delayed").selectedIndex =
      this.run.most_delayed.findIndex((each) => each.flight === flight?.flight) + 1;
    const lines = flight?.story ?? (number === "" ? [] : [`There is no flight ${number}.`]);
    byId("story").replaceChildren(...lines.map(storyLine));
    byId("story").hidden = !lines.length;
    this.onChoice(flight);
  }
}

// A line that goes on from the one above it starts with spaces, where that has its time.
function storyLine(textContent) {
  const className = textContent.startsWith(" ") ? "more" : "";
  return Object.assign(document.createElement("li"), { textContent, className });
}
