"""Readings from MQTT brokers and OPC UA servers into twins, and estimates back to a broker.

source (a thread for each address) → Inbox (one a feed) → Feed → Twins → Publisher → source
"""
