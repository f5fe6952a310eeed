# The peaks, scores and classifiers of DIA-NN and DIANA, combined into one list. What makes the
# count of false calls fair on real spectra comes from hybrid.
format_version: 2
decoys: rearranged
engines:
  diann:
    extends: diann
    joint_scoring: {use: shared_signal, spare_forms: true}
    conflicts: {use: hybrid, spare_forms: true}
    fdr: hybrid
    peptidoforms: hybrid
  diana:
    extends: diana
    calibration: diann
    scoring: {intensity: true, signal_to_noise: true}
    fdr: hybrid
search: {link_engines: true}
combiner: auto
spectrum_prediction: deep
rt_prediction: deep
mobility_prediction: deep
peak_translation: diann
proteins: {contaminants: [Cont_, CON__, contam_, cRAP]}
normalisation: stable
report:
  small_samples: true
  matrix_quantity: maxlfq
  matrix_global_qvalues: true
  cut_peptidoforms: true
