"""Placing vehicles on one direction of one road: routes, links and trips."""
