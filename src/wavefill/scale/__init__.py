"""Large and live work: tiles, batches and rolling updates."""
