"""Sensor-fault estimation for polytopic linear parameter-varying plants."""
