"""Publishing to an MQTT broker: where it is, one connection to it, and the queue before that."""
