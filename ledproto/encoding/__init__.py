"""From frames to a target format."""
