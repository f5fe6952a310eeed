# The best that we can build.
format_version: 2
extends: diann
decoys: hybrid
calibration: hybrid
peak_detection: hybrid
scoring: hybrid
classification: hybrid
conflicts: hybrid
quantification: hybrid
spectrum_prediction: deep
rt_prediction: deep
