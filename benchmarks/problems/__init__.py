"""Test problems, each with answers that were found without evprop."""
