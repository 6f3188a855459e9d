"""The page of `wavefill app`. It takes files and choices, and shows what the library makes."""
