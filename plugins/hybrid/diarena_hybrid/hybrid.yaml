# The best that we can build.
extends: diann
decoys: hybrid
calibration: hybrid
peak_detection: hybrid
scoring: hybrid
classification: hybrid
conflicts: hybrid
quantification: hybrid
