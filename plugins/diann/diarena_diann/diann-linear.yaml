# DIA-NN with its paper's linear predictors. Give both a training_library.
format_version: 2
extends: diann
spectrum_prediction: diann
rt_prediction: diann
search: {adapt: false}
