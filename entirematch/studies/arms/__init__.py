"""A treatment of several arms, each matched to the controls or to one population."""
