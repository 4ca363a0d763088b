"""Speed, memory and calibration, each beside a peer or a printed figure."""
