"""The model `ensemble`: its members, their blend, and its calibration."""
