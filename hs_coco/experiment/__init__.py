"""From a plan to work units, through an executor, into a data folder."""
