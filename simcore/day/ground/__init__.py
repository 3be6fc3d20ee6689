"""The stands and chargers of the vertiports. Pads are room that a plan takes, as sectors are."""
