"""The MILPs. Each is written once, and runs on either solver."""
