"""Flight logs: tables of received power, measured from a UAV."""
