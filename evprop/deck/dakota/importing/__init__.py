"""A translated deck as the YAML file that `evprop import` writes."""
