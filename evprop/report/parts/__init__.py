"""What a report tells, whatever it is drawn as."""
