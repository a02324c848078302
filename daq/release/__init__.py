"""Letting gas flow, and stopping it."""
