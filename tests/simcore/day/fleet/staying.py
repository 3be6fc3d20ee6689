class Stay:
    """The dispatcher that does nothing: it boards whoever waits where an aircraft stands."""

    def dispatch(self, fleet):
        for aircraft in fleet.aircraft:
            load = next(fleet.loads(aircraft.vertiport), None) if aircraft.is_free else None
            ready = load and load.can_board and fleet.earliest(aircraft, load)
            if ready and ready <= max(load.departure, fleet.step + fleet.period):
                fleet.board(aircraft, load)
