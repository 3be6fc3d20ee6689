// Choosing a conflict, and the table of what became of its flights.

const PARTY_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2530"];

class ConflictPicker {
  // `onChoice` is given the conflict, or null, and its flights with their routes and colours.
  constructor(run, onChoice) {
    this.run = run;
    this.onChoice = onChoice;
    byId(run.rounds.length ? "conflict-picker" : "no-conflicts").hidden = false;
    byId("round").add(new Option("None chosen"));
    for (const round of run.rounds) byId("round").add(new Option(describeRound(round)));
    byId("round").onchange = () => this.choose(this.round?.conflicts[0] ?? null);
    byId("conflict").onchange = () => {
      this.choose(this.round.conflicts[byId("conflict").selectedIndex]);
    };
    byId("conflict").disabled = true;
  }

  get round() {
    return this.run.rounds[byId("round").selectedIndex - 1];
  }

  choose(conflict) {
    const siblings = conflict?.round.conflicts ?? [];
    byId("round").selectedIndex = this.run.rounds.indexOf(conflict?.round) + 1;
    byId("conflict").replaceChildren(...siblings.map((each) => new Option(this.describe(each))));
    byId("conflict").selectedIndex = siblings.indexOf(conflict);
    byId("conflict").disabled = byId("conflict-detail").hidden = !conflict;

    const parties = conflict ? this.partiesTo(conflict) : [];
    byId("conflict-flights").replaceChildren(...parties.map(partyRow));
    this.onChoice(conflict, parties);
  }

  describe({ flights, clashes, frame }) {
    const place = this.run.located[clashes[0].place];
    return `Flights ${flights.join(", ")} · ${place} · ${frame.time}`;
  }

  // A deferred flight may have been filed later, but that plan is no answer to this proposal.
  partiesTo(conflict) {
    return conflict.flights.map((number, place) => {
      const flight = this.run.flights.get(number);
      const proposal = conflict.round.proposals.find((each) => each.flight === number);
      return {
        flight,
        colour: PARTY_COLOURS[place % PARTY_COLOURS.length],
        plan: proposal.filed,
        proposed: placesOf(proposal),
        filed: proposal.filed && placesOf(proposal.filed),
      };
    });
  }
}

function describeRound({ round, time, conflicts, fairness }) {
  const count = `${conflicts.length} conflict${conflicts.length === 1 ? "" : "s"}`;
  return `${round} at ${time} · ${count}${fairness === null ? "" : ` · F = ${fairness.toFixed(3)}`}`;
}

// The plan that this round filed is not always what was flown.
function fateOf({ status, departure, moves }, plan) {
  if (status === "copy") return ", a copy that never flew";
  if (status !== "planned") return moves ? ", diverted" : ", never flown";
  const isReplaced = plan && (plan.departure !== departure || `${plan.moves}` !== `${moves}`);
  return isReplaced ? ", later replanned" : "";
}

function partyRow({ flight, colour, plan }) {
  const row = document.createElement("tr");
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const steps = (value) => (value === null ? "–" : String(Number(value.toFixed(3))));

  const who = row.insertCell();
  add(who, "i", { className: "flight" }).style.setProperty("--colour", colour);
  who.append(flight.flight);
  if (flight.passengers === 0) who.append(", empty");
  if (!plan) who.append(", deferred");
  who.append(fateOf(flight, plan));
  const trip = add(who, "small");
  add(trip, "bdi", { textContent: flight.origin });
  trip.append(" → ");
  add(trip, "bdi", { textContent: flight.destination });
  if (flight.status === "diverted") trip.append(", came down at ", flight.landedAt);

  const { length, proposed_length: proposed } = plan ?? {};
  const ratio = plan ? `${length}/${proposed} = ${(length / proposed).toFixed(2)}` : "–";
  for (const textContent of [plan ? steps(plan.tdc) : "–", steps(flight.tdc_total), ratio]) {
    add(row, "td", { className: "number", textContent });
  }
  return row;
}
