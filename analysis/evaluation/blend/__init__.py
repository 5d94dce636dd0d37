"""The inside of the model `ensemble`: its members, their blend, and its calibration."""
