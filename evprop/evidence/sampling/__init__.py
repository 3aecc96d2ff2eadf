"""Drawing cells with weights, towards rare events."""
