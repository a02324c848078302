"""What the running service sends out by itself: MQTT, webhooks and e-mail."""
