"""Recorded jobs: submitting, claiming, running and recovering them."""
