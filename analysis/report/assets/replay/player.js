// Play, pause and scrub. The slider holds the position, as an index into the run's frames.

const run = await loadRun();
const sky = new Sky(run);
const scrub = byId("scrub");
const lastFrame = run.frames.length - 1;
let timer = null;

const picker = new ConflictPicker(run, (conflict, parties) => {
  pause();
  sky.showConflict(conflict, parties);
  goTo(conflict ? conflict.frame.index : scrub.valueAsNumber);
});

// A flight that is not in the sky at this step is shown as it takes off.
new FlightPicker(run, (flight) => {
  pause();
  sky.showRoute(flight);
  const frame = run.frames[scrub.valueAsNumber];
  const isElsewhen = flight?.moves && !(flight.departure <= frame.step && frame.step <= flight.arrival);
  if (isElsewhen) goTo(run.frameAt.get(flight.departure).index);
  else sky.showFlights(frame);
});

const events = new EventList(run, (frame) => {
  pause();
  goTo(frame.index);
});

const fleet = run.stays && new Fleet(run, sky, () => goTo(scrub.valueAsNumber));

function goTo(index) {
  const frame = run.frames[index];
  const count = `${frame.flights.length} flight${frame.flights.length === 1 ? "" : "s"}`;
  scrub.value = index;
  scrub.setAttribute("aria-valuetext", frame.time);
  events.show(frame);
  sky.show(frame, (conflict) => picker.choose(conflict));
  byId("clock").textContent = `${frame.time} · step ${frame.step} · ${fleet?.show(frame) ?? count}`;
}

function play() {
  if (scrub.valueAsNumber === lastFrame) goTo(0);
  byId("play").textContent = "Pause";
  byId("sky").classList.add("playing");
  waitForNextFrame();
}

function waitForNextFrame() {
  const milliseconds = Number(byId("speed").value);
  byId("sky").style.setProperty("--step-time", `${0.8 * milliseconds}ms`);
  timer = setTimeout(() => {
    if (scrub.valueAsNumber === lastFrame) return pause();
    goTo(scrub.valueAsNumber + 1);
    waitForNextFrame();
  }, milliseconds);
}

function pause() {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = "Play";
  byId("sky").classList.remove("playing");
}

byId("play").onclick = () => (timer === null ? play() : pause());
scrub.oninput = () => {
  pause();
  goTo(scrub.valueAsNumber);
};
byId("copies").hidden = ![...run.flights.values()].some(({ status }) => status === "copy");
byId("key-clash").hidden = !run.rounds.length;
byId("key-closed").hidden = !run.restrictions.some((r) => r.closed);
byId("key-capped").hidden = !run.restrictions.some((r) => !r.closed);
byId("key-announced").hidden = !run.restrictions.some(
  (r) => r.known_step !== null && r.known_step < r.first_step,
);
scrub.max = lastFrame;
goTo(0);
byId("replay").classList.add("ready");
