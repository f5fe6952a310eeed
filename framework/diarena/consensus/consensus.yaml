# DIA-NN and DIANA on one set of decoys, combined into one list.
format_version: 2
decoys: diann
engines:
  diann: diann
  diana: {extends: diana, scoring: {intensity: true, signal_to_noise: true}}
combiner: auto
spectrum_prediction: deep
rt_prediction: deep
mobility_prediction: deep
peak_translation: diann
proteins: {contaminants: [Cont_, CON__, contam_, cRAP]}
normalisation: stable
report: {small_samples: true, matrix_quantity: maxlfq, matrix_global_qvalues: true}
