"""Pictures of fields and of the answers that come from them."""
