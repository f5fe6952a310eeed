# DIA-NN and DIANA on one set of decoys, combined into one list.
decoys: diann
engines: [diann, diana]
combiner: auto
