format_version: 2
decoys:
  use: hybrid
  file: null
  per_target: null
calibration:
  use: hybrid
  ms2_tolerance: null
  ms1_tolerance: null
  coarse_tolerance: 100.0 ppm
  rt_window: null
extraction:
  use: diann
peak_detection:
  use: hybrid
  candidates: 3
  margin: 2.0
scoring:
- use: hybrid
joint_scoring:
- use: shared_signal
classification:
  use: hybrid
conflicts:
  use: hybrid
  share: 0.5
fdr:
  use: diann
quantification:
  use: hybrid
  restrict_fragments: false
spectrum_prediction:
  use: deep
  weights: null
rt_prediction:
  use: deep
  weights: null
peak_translation:
  use: diann
screen:
  use: detection
refinement:
- use: rt_profiling
- use: second_pass
combiner:
  use: auto
normalisation:
  use: rt
  qvalue: 0.01
  fraction: 0.4
  neighbours: 500
protein_inference:
  use: greedy
  per_run: false
  swissprot: true
protein_fdr:
  use: decoys
  picked: false
protein_quantities:
- use: top
  n: 1
- use: maxlfq
  reference_runs: 50
search:
  seed: 0
  second_pass: true
  second_pass_qvalue: 0.01
  rt_profiling: false
  peak_translation: false
  settings_from: null
  adapt: true
  join_digest: false
input:
  windows: null
  faims_voltage: null
  mobility_ppm: 15.0
library:
  headers: {}
  modifications: {}
  labels: []
  original_spelling: false
  fragment_tolerance: null
  decoys: keep
digest:
  protease: trypsin/p
  missed_cleavages: 1
  excise_methionine: true
  fixed_modifications:
  - Carbamidomethyl,C
  variable_modifications: []
  max_variable_modifications: 1
  length:
  - 7
  - 30
  charge:
  - 1
  - 4
  precursor_mz:
  - 300.0
  - 1800.0
  fragment_mz:
  - 200.0
  - 1800.0
  peptide_filter: null
  swissprot_only: false
  max_memory_gb: null
proteins:
  proteotypicity: gene
  reannotate: false
report:
  qvalue: 0.01
  protein_qvalue: null
  decoys: false
  compact: false
  headers: {}
  matrices: true
  matrix_qvalue: 0.01
  skyline: false
qc:
  html: true
  pdf: false
  conditions: null
