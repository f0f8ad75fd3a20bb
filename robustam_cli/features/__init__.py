"""From audio to observation vectors."""
