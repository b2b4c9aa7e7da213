"""The asv suites. asv puts the folder above on the path, so they import ``graphs`` directly."""
