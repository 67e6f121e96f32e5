"""The paper on LPV sensor-fault estimation."""
