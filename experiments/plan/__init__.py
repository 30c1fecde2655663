"""From a study file to the list of its instances and of the algorithms to run on each."""
