"""The one path from input to fields: the plan, tiles and days."""
