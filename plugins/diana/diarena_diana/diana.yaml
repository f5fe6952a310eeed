# DIANA with PyProphet, as their paper describes them.
decoys: diana
calibration: diana
extraction: diana
peak_detection: diana
scoring: diana
classification: {use: pyprophet, learner: rbf-svm, cross_validation: traditional}
conflicts: none
fdr: {use: pyprophet, null_model: empirical}
quantification: diana
