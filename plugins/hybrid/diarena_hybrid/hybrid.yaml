# The best that we can build.
format_version: 2
extends: diann
decoys: rearranged
calibration: hybrid
peak_detection: hybrid
scoring: hybrid
joint_scoring: shared_signal
classification: hybrid
conflicts: hybrid
fdr: hybrid
quantification: hybrid
spectrum_prediction: {use: deep, neutral_losses: true}
rt_prediction: deep
normalisation: stable
report: {matrix_quantity: maxlfq, matrix_global_qvalues: true, unshared_ions: true}
