# DIA-NN, as its paper describes it.
decoys: diann
calibration: diann
extraction: diann
peak_detection: diann
scoring: diann
classification: diann
conflicts: diann
fdr: diann
quantification: diann
