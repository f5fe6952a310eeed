# DIANA with PyProphet, as their paper describes them.
format_version: 2
decoys: {use: diana, per_target: 3, most: 100000}
calibration: {use: diana, rt_bend: true}
extraction: {use: diana, mobility: true}
peak_detection: diana
scoring: diana
classification: {use: pyprophet, learner: rbf-svm, cross_validation: traditional, kernel_weight: 0.2}
conflicts: none
fdr: {use: pyprophet, null_model: empirical}
quantification: diana
spectrum_prediction: deep
rt_prediction: deep
mobility_prediction: deep
peak_translation: diann
proteins: {contaminants: [Cont_, CON__, contam_, cRAP]}
normalisation: stable
report: {small_samples: true, matrix_quantity: maxlfq, matrix_global_qvalues: true}
