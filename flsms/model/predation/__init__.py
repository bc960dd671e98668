"""The multispecies half of a model: who can eat whom, the stomachs, and the results of both."""
