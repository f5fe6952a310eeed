# The best that we can build.
format_version: 2
extends: diann
decoys: rearranged
calibration: hybrid
peak_detection: hybrid
scoring: hybrid
joint_scoring: {use: shared_signal, spare_forms: true}
classification: hybrid
conflicts: {use: hybrid, spare_forms: true}
fdr: hybrid
peptidoforms: hybrid
quantification: hybrid
spectrum_prediction: {use: deep, neutral_losses: true}
alignment: hybrid
refinement: transfer
search: {second_pass: null}  # for three or more runs
rt_prediction: deep
normalisation: stable
report:
  matrix_quantity: maxlfq
  matrix_global_qvalues: true
  unshared_ions: true
  cut_peptidoforms: true
