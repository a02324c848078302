"""MQTT: reaching a broker, and reading sensors that publish by themselves."""
