format_version: 1
extends: diann
scoring: [diann, diana]
classification: {use: pyprophet, learner: lda}
calibration: {use: stored, path: result/runs/run.calibration.json}
report: {qvalue: 0.05}
