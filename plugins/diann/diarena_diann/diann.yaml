# DIA-NN, as its paper describes it, but with our deep predictors.
format_version: 2
decoys: diann
calibration: diann
extraction: {use: diann, mobility: true}
peak_detection: diann
scoring: diann
classification: {use: diann, short_list: 2000}
conflicts: diann
fdr: diann
quantification: diann
spectrum_prediction: deep
rt_prediction: deep
mobility_prediction: deep
peak_translation: diann
proteins: {contaminants: [Cont_, CON__, contam_, cRAP]}
report: {small_samples: true}
