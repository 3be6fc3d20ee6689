"""Every measure of a day, each declared once.

To add one, write its formula at the end of this file under `@measure`. It is then a column of
`summarise` and of studies, and the terminal, the notebook and the report show it where it applies.
"""

from functools import partial

import polars as pl

from analysis.measures.delay import (
    PLANNED,
    distances,
    since,
)
from analysis.measures.equity import gini, quarter_of_pairs
from analysis.measures.fleet import FleetLimits, share_boarded_at_once, stands
from analysis.measures.ground import most_chargers
from analysis.measures.load import is_overloaded, queue_over_time
from analysis.measures.registry import (
    DISRUPTIONS,
    FLEET,
    MAIN,
    PRICE_OF_FAIRNESS,
    SAFETY,
    SHARE,
    SHARE_OF_TRIPS,
    STEPS,
    Registry,
    where_above_zero,
)
from analysis.measures.resilience import recoveries
from analysis.measures.sample import Sample
from analysis.tables.endings import GIVEN_UP
from analysis.tables.run import RunTables

MEASURES = Registry()


def summarise(run: RunTables, *, from_step: int | None = None) -> pl.DataFrame:
    """The day's measures in one row, such as `share_first_try` and `mean_tdc_total`.

    A trip counts once, and its operator's `copies` not at all. Delays are in steps and cover
    planned trips only, so read them beside `share_planned`. What came before `from_step` is left
    out as a warm-up. The manual defines every measure.
    """
    return MEASURES.evaluate(Sample(run, from_step))


measure = MEASURES.declare
_main = partial(measure, topic=MAIN)
_detail = partial(measure, topic=None)
_count = partial(_detail, dtype=pl.Int64)
_disruption = partial(measure, unit=SHARE_OF_TRIPS, topic=DISRUPTIONS, applies=where_above_zero)
_fleet = partial(measure, topic=FLEET)
_meeting = partial(measure, dtype=pl.Int64, topic=SAFETY, applies=where_above_zero)
_price = partial(measure, topic=PRICE_OF_FAIRNESS, in_summarise=False)


@_count("Requests")
def requests(day: Sample) -> object:
    """The trips asked for, each counted once however many copies its operator requested."""
    return day.trips.height


@_count("Trips planned")
def planned(day: Sample) -> object:
    """The trips that flew to their destination."""
    return (day.trips["status"] == "planned").sum()


@_count("Trips unplanned")
def unplanned(day: Sample) -> object:
    """The trips that gave up, or that were still waiting when the day ended."""
    return (day.trips["status"] == "unplanned").sum()


@_count("Trips rejected")
def rejected(day: Sample) -> object:
    """The trips that could not have flown even with no traffic."""
    return (day.trips["status"] == "rejected").sum()


@_main("Planned", SHARE_OF_TRIPS)
def share_planned(day: Sample) -> object:
    """The share of trips that flew to their destination."""
    return (day.trips["status"] == "planned").mean()


@_main("Planned at first try", SHARE_OF_TRIPS, heading="At first try")
def share_first_try(day: Sample) -> object:
    """The share of trips that arrived on a plan from the first round that could take them."""
    return day.service["first_try"].mean()


@_detail("Given up", SHARE_OF_TRIPS)
def share_given_up(day: Sample) -> object:
    """The share of trips that gave up, by their policy or at a limit on attempts or waiting."""
    return day.trips["ending"].is_in(GIVEN_UP).mean()


@_detail("Mean attempts", heading="Attempts")
def mean_attempts(day: Sample) -> object:
    """The rounds that a trip took part in, on average over all trips."""
    return day.trips["attempts"].mean()


@_main("Mean TDC", STEPS, heading="TDC")
def mean_tdc(day: Sample) -> object:
    """The mean delay cost of planned trips against their last requests, as in the paper."""
    return day.delays["tdc"].mean()


@_main("Mean total TDC", STEPS, heading="Total TDC")
def mean_tdc_total(day: Sample) -> object:
    """The mean delay cost of planned trips against their first requests, so asking again counts."""
    return day.delays["tdc_total"].mean()


@_detail("Mean wait of a flight for a plan", STEPS, heading="Wait")
def mean_wait(day: Sample) -> object:
    """How far a planned trip's requested departure moved before it was filed, on average."""
    return day.delays["wait"].mean()


@_detail("95th percentile of a flight's wait for a plan", STEPS, heading="95% wait")
def p95_wait(day: Sample) -> object:
    """The least wait that 95% of planned trips did not exceed."""
    return day.delays["wait"].quantile(0.95, "equiprobable")


@_count("Longest wait of a flight for a plan", STEPS)
def max_wait(day: Sample) -> object:
    """The longest wait of any planned trip."""
    return day.delays["wait"].max()


@_detail("Mean path length", "resources", heading="Path length")
def mean_length(day: Sample) -> object:
    """The resources that a planned trip entered, with both vertiports, on average."""
    return day.delays["length"].mean()


@_main("Mean F", heading="F")
def mean_fairness(day: Sample) -> object:
    """The mean of F over the rounds that resolved a conflict, where lower is fairer."""
    return day.fairness["fairness"].mean()


@_detail("Mean variance of L(v)/L(u)")
def mean_ratio_variance(day: Sample) -> object:
    """The population variance of L(v)/L(u), on average over the rounds that have an F."""
    return day.fairness["ratio_variance"].mean()


@_count("Reversals")
def reversals(day: Sample) -> object:
    """The pairs of trips to one destination that land in the opposite order to that first asked."""
    return day.order_changes["reversals"].sum()


@_count("Overtaking", STEPS)
def overtaking(day: Sample) -> object:
    """The steps between the two landings of a reversal, summed over all reversals."""
    return day.order_changes["overtaking"].sum()


@_count("Conflicting proposals")
def conflicting(day: Sample) -> object:
    """The attempts whose proposal passed through a sector that the proposals overfilled."""
    return day.attempts["conflicting"].sum()


@_count("Deferred attempts")
def deferred(day: Sample) -> object:
    """The attempts that gave way in a conflict, or that a solve limit left without a plan."""
    return (day.attempts["outcome"] == "deferred").sum()


@_count("Longest queue", "requests")
def max_queue(day: Sample) -> object:
    """The most trips, or with a fleet passengers, left waiting after a step's rounds."""
    return since(queue_over_time(day.run), "step", day.first_round)["queue"].max() or 0


@_detail("Time for Step 1", "seconds")
def step1_seconds(day: Sample) -> object:
    """The mean time that a round took to make its offers."""
    return day.rounds["step1_seconds"].mean()


@_detail("Time for Step 2", "seconds")
def step2_seconds(day: Sample) -> object:
    """The mean time that a round took to find all of its proposals."""
    return day.rounds["step2_seconds"].mean()


@_detail("Time for Step 3", "seconds")
def step3_seconds(day: Sample) -> object:
    """The mean time that a round took to deconflict, or to plan if it has no proposals."""
    return day.rounds["step3_seconds"].mean()


@_count("Rounds")
def rounds(day: Sample) -> object:
    """The rounds that had a request to plan."""
    return day.rounds.height


@_count("Rounds at the solve limit")
def rounds_at_limit(day: Sample) -> object:
    """The rounds that were cut short, whose plans are legal but may not be optimal."""
    return (day.rounds["status"] == "limit").sum()


@_detail("Gini coefficient of operators")
def gini_operators(day: Sample) -> object:
    """The Gini coefficient of the operators' mean total TDC."""
    return gini(day.by_operator["mean_tdc_total"])


@_detail("Gini coefficient of origins")
def gini_vertiports(day: Sample) -> object:
    """The Gini coefficient of the origins' mean total TDC."""
    return gini(day.by_origin["mean_tdc_total"])


@_detail("Overloaded", dtype=pl.Boolean)
def overloaded(day: Sample) -> object:
    """Whether the queue was still growing when demand ended."""
    return is_overloaded(day.run)


@_count("Copies", applies=where_above_zero)
def copies(day: Sample) -> object:
    """The requests that are left out as operators' copies of a trip."""
    return (day.flights["flight"] != day.flights["original"]).sum()


@_detail("Mean distance flown", "km", heading="Km flown")
def mean_distance_km(day: Sample) -> object:
    """How far a planned trip flew on average, from the middle of each resource to the next."""
    return distances(day.run, day.delays)["km"].mean()


@_detail("Mean total TDC at the worst origin", STEPS, heading="Worst origin")
def worst_origin_tdc_total(day: Sample) -> object:
    """The highest of the origins' mean total TDC."""
    return day.by_origin["mean_tdc_total"].max()


@_main("Hindsight floor", STEPS, heading="Floor")
def floor_tdc_total(day: Sample) -> object:
    """With `planner.hindsight`, a mean total TDC that no planner flying every trip can beat."""
    # The floor is for the whole day, so it says nothing of a part.
    return day.run.info.get("floor_tdc_total") if day.from_step is None else None


@_detail("CPU time", "seconds", heading="CPU s")
def cpu_seconds(day: Sample) -> object:
    """The CPU time that the day took, which depends on the machine."""
    return day.run.info.get("cpu_seconds")


@_disruption("Cancelled")
def share_cancelled(day: Sample) -> object:
    """The share of trips that were called off."""
    return (day.trips["status"] == "cancelled").mean()


@_disruption("Diverted")
def share_diverted(day: Sample) -> object:
    """The share of trips that landed elsewhere, or at a shut vertiport. No delay counts them."""
    return (day.trips["status"] == "diverted").mean()


@_disruption("Not ready in time", heading="Not ready")
def share_missed(day: Sample) -> object:
    """The share of trips that missed a filed departure."""
    return day.share_that_met("missed")


@_disruption("With a plan revoked", heading="Revoked")
def share_revoked(day: Sample) -> object:
    """The share of trips that lost a plan after a sudden restriction."""
    return day.share_that_met("revoked")


@_disruption("Displaced")
def share_displaced(day: Sample) -> object:
    """The share of trips that lost a plan to a flight of higher priority."""
    return day.share_that_met("displaced")


@_disruption("Rerouted in the air", heading="Rerouted")
def share_rerouted(day: Sample) -> object:
    """The share of trips that were replanned in the air."""
    return day.share_that_met("rerouted")


@_disruption("Breaches", unit="", dtype=pl.Int64)
def breaches(day: Sample) -> object:
    """The times that a flight with no legal way entered a full resource or landed too late."""
    of_empties = day.run.events.join(day.flights.filter(passengers=0), on="flight", how="semi")
    return sum(events.filter(event="breach").height for events in (day.events, of_empties))


def _with_priorities(_: pl.Expr) -> pl.Expr:
    return pl.col("priority_tdc_total").is_not_null()


@measure("Total TDC with priority", STEPS, topic=DISRUPTIONS)
def priority_tdc_total(day: Sample) -> object:
    """The mean total TDC of planned trips with a priority above 0."""
    return day.trips.filter(PLANNED, pl.col("priority") > 0)["tdc_total"].mean()


@measure("Total TDC without priority", STEPS, topic=DISRUPTIONS, applies=_with_priorities)
def ordinary_tdc_total(day: Sample) -> object:
    """The mean total TDC of planned trips with a priority of 0 or less."""
    return day.trips.filter(PLANNED, pl.col("priority") <= 0)["tdc_total"].mean()


@measure(
    "Longest recovery of the queue", STEPS, heading="Recovery", dtype=pl.Int64, topic=DISRUPTIONS
)
def recovery_steps(day: Sample) -> object:
    """The longest time from a restriction's end until the queue was as short as before it."""
    first = None if day.from_step is None else day.hours.start
    steps = since(recoveries(day.run), "first_step", first)["recovery_steps"]
    return None if steps.has_nulls() else steps.max()


def _unlike_first_try(share: pl.Expr) -> pl.Expr:
    return share != pl.col("share_first_try")


@_detail("Served at once", SHARE_OF_TRIPS, applies=_unlike_first_try)
def share_served_at_once(day: Sample) -> object:
    """As `share_first_try`, with the trips that fell short only by being called off or late.

    With a fleet it is the share of passengers who had such a flight, and an aircraft when due.
    They may still wait for pooling or airspace.
    """
    if day.run.has_fleet:
        return share_boarded_at_once(day.passengers, day.trips.join(day.service, on="flight"))
    return day.service["served_at_once"].mean()


@_fleet("Passengers served", SHARE, heading="Served")
def share_served(day: Sample) -> object:
    """The share of passengers who flew to their destination."""
    return (day.passengers["status"] == "flown").mean()


@_fleet("Mean passenger wait", STEPS, heading="Passenger wait")
def mean_passenger_wait(day: Sample) -> object:
    """The mean time from the departure that a served passenger asked for until take-off."""
    return day.flown_passengers["wait"].mean()


@_fleet("95th percentile of passenger wait", STEPS, heading="95% passenger wait")
def p95_passenger_wait(day: Sample) -> object:
    """The least wait that 95% of served passengers did not exceed."""
    return day.flown_passengers["wait"].quantile(0.95, "equiprobable")


@_fleet("Mean wait for pooling", STEPS, heading="For pooling")
def mean_wait_pooling(day: Sample) -> object:
    """The part of the mean passenger wait that was spent waiting for others to share with."""
    return day.flown_passengers["wait_pooling"].mean()


@_fleet("Mean wait for an aircraft", STEPS, heading="For aircraft")
def mean_wait_aircraft(day: Sample) -> object:
    """The part of the mean passenger wait in which no aircraft was there, charged and ready."""
    return day.flown_passengers["wait_aircraft"].mean()


@_fleet("Mean wait for the ground", STEPS, heading="For the ground")
def mean_wait_ground(day: Sample) -> object:
    """The part of the mean passenger wait in which the aircraft lacked a charger or a stand."""
    return day.flown_passengers["wait_ground"].mean()


@_fleet("Mean wait for airspace", STEPS, heading="For airspace")
def mean_wait_airspace(day: Sample) -> object:
    """The part of the mean passenger wait in which the aircraft was ready and could not leave."""
    return day.flown_passengers["wait_airspace"].mean()


@_fleet("Flights flown empty", SHARE, heading="Empty")
def share_empty(day: Sample) -> object:
    """The share of the fleets' flights that took off with no passengers."""
    return (day.legs["passengers"] == 0).mean()


@_fleet("Load factor", SHARE)
def load_factor(day: Sample) -> object:
    """The share of seats that were taken, over all the fleets' flights, empty ones included."""
    if not day.legs.height:
        return None
    return day.legs.select(pl.sum("passengers") / FleetLimits(day.run).seats.sum()).item()


@_fleet("Aircraft utilisation", SHARE, heading="Utilisation")
def utilisation(day: Sample) -> object:
    """The share of aircraft's time that was spent in the air, over the hours of the departures."""
    if not (day.run.has_fleet and day.hours):
        return None
    first, end = day.hours.start, day.hours.stop
    airborne = pl.col("arrival").clip(first, end) - pl.col("departure").clip(first, end)
    steps = day.run.flights.drop_nulls("aircraft").select(airborne.sum()).item()
    return steps / (end - first) / day.run.aircraft.height


@_fleet("Most aircraft at one vertiport", dtype=pl.Int64, heading="Most stands")
def max_stands(day: Sample) -> object:
    """The most aircraft that stood at any vertiport at once."""
    return stands(day.run, day.first_step)["stands"].max() if day.run.has_fleet else None


@_fleet("Most on charge at one vertiport", dtype=pl.Int64, heading="Most chargers")
def max_chargers(day: Sample) -> object:
    """The most chargers that were in use at any vertiport at once."""
    if not day.run.has_fleet:
        return None
    return most_chargers(day.run, day.first_step)["chargers"].max() or 0


@_detail("Time for one flight's Step 2", "seconds", in_summarise=False)
def step2_flight_seconds(day: Sample) -> object:
    """The mean time that it took to find one flight's proposal."""
    offered = (day.attempts["outcome"] != "no_offer").sum()
    return float(day.rounds["step2_seconds"].sum()) / int(offered) if offered else None


@_detail("Slowest round", "seconds", in_summarise=False)
def slowest_round_seconds(day: Sample) -> object:
    """The longest time that any round took."""
    return day.rounds["step1_seconds", "step2_seconds", "step3_seconds"].sum_horizontal().max()


@_count("Rounds compared", in_summarise=False)
def rounds_compared(day: Sample) -> object:
    """With `planner.counterfactual`, the rounds solved to optimality both with and without γ."""
    return day.compared.height


@_price("Rounds fairer", SHARE)
def share_rounds_fairer(day: Sample) -> object:
    """The share of the compared rounds in which γ lowered F."""
    return (day.change_by_gamma("fairness") < 0).mean()


@_price("F without γ")
def fairness_without_gamma(day: Sample) -> object:
    """The mean F of the compared rounds at γ = 0."""
    return day.compared["fairness_without_gamma"].mean()


@_price("F gained")
def fairness_gained(day: Sample) -> object:
    """How much γ lowered F in a compared round, on average."""
    return (0 - day.change_by_gamma("fairness")).mean()


@_price("TDC paid for γ", "steps a round", heading="TDC paid")
def tdc_paid(day: Sample) -> object:
    """How much γ added to the summed TDC of a compared round's conflicting flights."""
    return day.change_by_gamma("conflict_tdc").mean()


@_price("Length added by γ", "resources a round", heading="Length added")
def length_added(day: Sample) -> object:
    """How much γ added to the summed length of a compared round's conflicting flights."""
    return day.change_by_gamma("conflict_length").mean()


@_detail("Mean total TDC of the worst operator", STEPS, heading="Worst operator")
def worst_operator_tdc_total(day: Sample) -> object:
    """The highest of the operators' mean total TDC."""
    return day.by_operator["mean_tdc_total"].max()


@_detail("Mean total TDC of the worst type", STEPS, heading="Worst type", in_summarise=False)
def worst_aircraft_type_tdc_total(day: Sample) -> object:
    """The highest of the aircraft types' mean total TDC."""
    return day.by_aircraft_type["mean_tdc_total"].max()


@_detail("Mean total TDC of the worst pairs", STEPS, heading="Worst pairs", in_summarise=False)
def worst_pairs_tdc_total(day: Sample) -> object:
    """The mean total TDC of a pair of origin and destination, over the quarter most delayed."""
    return quarter_of_pairs(day.delays, worst=True)


@_detail("Mean total TDC of the best pairs", STEPS, heading="Best pairs", in_summarise=False)
def best_pairs_tdc_total(day: Sample) -> object:
    """The mean total TDC of a pair of origin and destination, over the quarter least delayed."""
    return quarter_of_pairs(day.delays, worst=False)


@measure("Flights ever crowded", SHARE, heading="Crowded", topic=SAFETY)
def share_crowded(day: Sample) -> object:
    """With `flying` errors, the share of flights that were ever in a sector over its capacity."""
    if day.run.tracks is None:
        return None
    return (day.stays.group_by("flight").agg(pl.max("crowded"))["crowded"] > 0).mean()


@measure("Time spent crowded", SHARE, heading="Time crowded", topic=SAFETY)
def share_time_crowded(day: Sample) -> object:
    """The share of flights' time in the air that was spent in a sector over its capacity."""
    if day.run.tracks is None or day.stays.is_empty():
        return None
    return day.stays.select(pl.sum("crowded") / (pl.col("leave") - pl.col("enter")).sum()).item()


@_meeting("Head-on swaps")
def head_on(day: Sample) -> object:
    """The times that two flown plans trade two sectors of capacity 1 in one step."""
    return day.meetings["head_on"].sum()


@_meeting("Diagonal crossings", heading="Crossings")
def crossings(day: Sample) -> object:
    """The times that two flown plans cross diagonals between four such sectors in one step."""
    return (~day.meetings["head_on"]).sum()
